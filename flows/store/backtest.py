"""What a backtest leaves in its run folder. docs/formats.md describes each file."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from drcore import BacktestResult, Evaluation
from flows.data import Dataset, to_csv
from flows.store.own_files import copy_own_files
from flows.store.run import STUDY, Run, write_table
from flows.study import Study

_MATCHED_TABLES = ("returns", "weights", "trades", "solves")


def write_backtest(
    folder: Path,
    study: Study,
    dataset: Dataset,
    result: BacktestResult,
    evaluation: Evaluation,
) -> Run:
    tables = {
        "data": dataset.table,
        "returns": result.returns,
        "weights": result.weights,
        "trades": result.trades,
        "solves": _solves(study, result),
        "risk_free": result.risk_free.to_frame("risk_free"),
        "turnover": result.turnover,
        "comparisons": evaluation.comparisons,
        "forecasts": evaluation.forecasts,
        "promises": evaluation.var_backtest,
        "frontier": evaluation.frontier,
        "contributions": evaluation.contributions,
    }
    if result.matched is not None:
        tables |= {f"matched_{name}": getattr(result.matched, name) for name in _MATCHED_TABLES}
    if dataset.universe is not None:
        tables["universe"] = dataset.universe
    if dataset.groups is not None:
        tables["groups"] = groups_table(dataset.groups)
    for name, table in tables.items():
        write_table(folder, name, table)
    metrics = to_csv(result.metrics.rename_axis(index="strategy"))
    (folder / "metrics.csv").write_text(metrics, encoding="utf-8")
    (folder / STUDY).write_text(study.to_toml(), encoding="utf-8")
    contents = {
        "study": study.resolved(),
        "data": describe_data(dataset),
        "files": copy_own_files(folder, study.strategies.items()),
        "backtest": {
            "start": result.returns.index[0],
            "end": result.returns.index[-1],
            "periods_per_year": result.periods_per_year,
            "lag": result.lag,
            "level": result.level,
            "baselines": study.baselines,
            "scenarios": {name: s.describe_scenarios() for name, s in study.strategies.items()},
        },
        "metrics": result.metrics.to_dict(orient="index"),
        "matched_metrics": evaluation.matched_metrics.to_dict(orient="index"),
        "warnings": [
            asdict(notice) for notice in dict.fromkeys((*dataset.notices, *evaluation.notices))
        ],
    }
    return Run.create(folder, "backtest", contents)


def _solves(study: Study, result: BacktestResult) -> pd.DataFrame:
    """The benchmark is bought on no window of scenarios, so it expects nothing."""
    solves = result.solves.copy()
    is_benchmark = ~solves["strategy"].isin(list(study.strategies))
    solves.loc[is_benchmark, ["objective", "gap", "mean", "var", "cvar"]] = math.nan
    return solves


def groups_table(groups: Mapping[str, tuple[str, ...]]) -> pd.DataFrame:
    rows = [(ticker, name) for name, tickers in groups.items() for ticker in tickers]
    return pd.DataFrame(rows, columns=["ticker", "group"])


def describe_data(dataset: Dataset) -> dict[str, Any]:
    return {
        "kind": dataset.kind,
        "sha256": dataset.sha256(),
        "start": dataset.table.index[0],
        "end": dataset.table.index[-1],
        "rows": len(dataset.table),
        "assets": list(dataset.assets),
        "currency": dataset.panel.currency,
        "columns": dict(dataset.panel.origins),
    }
