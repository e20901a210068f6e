"""From a run folder to what the library's reports take. Nothing outside the folder is read."""

from pathlib import Path
from typing import Any

import pandas as pd

from drcore import Notice, report
from drcore.evaluation import ComparedTrials, Evaluation, SelectionBias, Setup
from flows.store.run import Run
from flows.store.sweep import setting_text
from flows.support.atomic import write_atomically


def write_report(run: Run) -> None:
    """Make the run's page from its other files."""
    manifest = run.manifest
    if manifest["kind"] == "backtest":
        info = _info(run, run.study_text(), manifest["data"]["sha256"])
        page = report.backtest_page(read_backtest(run), info.name, info)
    elif manifest["kind"] == "sweep":
        info = _info(run, run.study_text(), *manifest["sweep"]["data_sha256"])
        page = report.sweep_page(read_sweep(run), info)
    else:
        page = report.rebalance_page(read_rebalance(run), _info(run))
    write_atomically(run.report, page.encode())


def headline(run: Run) -> str:
    """The run's outcome in a sentence or two."""
    if run.manifest["kind"] == "backtest":
        return read_backtest(run).verdict[0]
    if run.manifest["kind"] == "sweep":
        return read_sweep(run).verdict[0]
    return " ".join(report.describe_rebalance(read_rebalance(run)).splitlines()[:2])


def _info(run: Run, study: str = "", *data_hashes: str) -> report.RunInfo:
    manifest = run.manifest
    about = run.id, manifest["kind"], manifest["study"]["name"], manifest["created"]
    return report.RunInfo(*about, manifest["versions"], _notices(run), study, data_hashes)


def read_backtest(run: Run) -> Evaluation:
    """A run from before matched baselines has neither their metrics nor contributions."""
    is_older = "matched_metrics" not in run.manifest
    names = ("returns", "weights", "solves", "turnover", "comparisons", "forecasts", "frontier")
    return Evaluation(
        setup=_setup(run),
        metrics=_metrics(run.manifest["metrics"]),
        matched_metrics=_metrics({} if is_older else run.manifest["matched_metrics"]),
        contributions=pd.DataFrame({"strategy": []}) if is_older else run.table("contributions"),
        notices=_notices(run),
        var_backtest=run.table("promises"),
        **{name: run.table(name) for name in names},
    )


def read_sweep(run: Run) -> report.SweepView:
    sweep, figures = run.manifest["sweep"], run.manifest["overfitting"]
    tables = {name: run.table(name) for name in ("past_only", "splits") if figures["pbo"]}
    trials = ComparedTrials(
        run.table("returns"),
        run.table("risk_free")["risk_free"],
        _metrics(run.manifest["metrics"]),
        SelectionBias(figures, tables),
        sweep["periods_per_year"],
        sweep["level"],
        _notices(run),
    )
    axes = {name: list(map(setting_text, values)) for name, values in sweep["axes"].items()}
    names = run.table("trials")["trial"].tolist()
    return report.SweepView(sweep["strategy"], axes, names, sweep["first_decision"], trials)


def read_rebalance(run: Run) -> report.RebalanceView:
    facts, currency = run.manifest["rebalance"], run.manifest["data"]["currency"]
    record = run.table("record")["wealth"] if facts["paper"] else None
    return report.RebalanceView(facts, run.table("positions"), record, currency)


def _setup(run: Run) -> Setup:
    study, found = run.manifest["study"], run.manifest["backtest"]
    asked, rate = study["backtest"], study["backtest"]["risk_free"]
    tables = study["strategies"]
    return Setup(
        **{key: asked[key] for key in ("window", "rebalance", "band", "on_infeasible")},
        **{k: found[k] for k in ("lag", "level", "periods_per_year", "baselines", "scenarios")},
        assets=len(run.manifest["data"]["assets"]),
        risk_free=(
            f"from {rate.get('ticker') or Path(rate['path']).name}"
            if isinstance(rate, dict)
            else f"{rate * 100:g}%"
        ),
        costs=study.get("costs") or {"bps": asked["cost_bps"]},
        compare_with=asked.get("compare_with"),
        has_cash=study["data"]["cash"],
        has_universe="membership" in asked,
        benchmark=asked.get("benchmark"),
        constraints={name: t["constraints"] for name, t in tables.items() if "constraints" in t},
        relative=[name for name, table in tables.items() if table.get("relative")],
        fixed_mixes=[name for name, table in tables.items() if table["model"] == "fixed-mix"],
        given=[name for name, table in tables.items() if table["model"] in ("python", "weights")],
    )


def _metrics(stored: dict[str, Any]) -> pd.DataFrame:
    """A manifest holds NaN as None and infinity as text."""
    return pd.DataFrame.from_dict(stored, orient="index").astype(float)


def _notices(run: Run) -> tuple[Notice, ...]:
    return tuple(
        Notice(**each | {"date": each["date"] and pd.Timestamp(each["date"]).date()})
        for each in run.manifest["warnings"]
    )
