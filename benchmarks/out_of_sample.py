"""The risk that followed, for every panel, model and baseline. docs/evidence.md has the method.

python -m benchmarks.out_of_sample [--panels FOLDER]
"""

import argparse
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import drcore
from benchmarks.panels import read_panels
from drcore import stats
from drcore.arrays import Floats
from drcore.evaluation.var_backtest import forecasts
from drcore.models.stable_cvar.model import fit
from drcore.problem.model import Request
from drcore.problem.scenario_set import ScenarioSet

LEVEL = 0.95
_FEWEST_TESTED = 200  # periods, which put 10 in the tail
# StableCVaR's settings were chosen on these panels. Any other real panel is held out.
TUNING = ("sample", "late", "etf8", "industries49")
# Shown beside the real panels, but left out of their means.
OTHERS = ("sample, monthly", "skewed", "joint crashes")


class RescaledMinVariance(drcore.MinVariance):
    """Minimum variance on the rows and probabilities that `StableCVaR` is fitted to."""

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return super().objective(scenarios.derived(fit, LEVEL).scenarios, weights)

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        fitted = request.scenarios.derived(fit, LEVEL).scenarios
        return super().quadratic_loss(replace(request, scenarios=fitted))


STRATEGIES = {
    "Stable CVaR": drcore.StableCVaR(LEVEL),
    "CVaR": drcore.CVaR(LEVEL),
    "CDaR": drcore.CDaR(LEVEL),
    "Semivariance": drcore.LowerPartialMoment(),
    "Kinked utility": drcore.KinkedUtility(),
    "Mean over CVaR": drcore.MaxRatio(drcore.CVaR(LEVEL)),
    "CVaR parity": drcore.Strategy(drcore.RiskParity(LEVEL), drcore.Constraints()),
    "Min variance": drcore.MinVariance(),
    "Min variance, rescaled": RescaledMinVariance(),
    "Mean-variance": drcore.MeanVariance(),
    "Equal weight": drcore.EqualWeight(),
}


def crash_market(*, joint: bool, days: int = 12_600, seed: int = 100) -> pd.DataFrame:
    """Twelve assets of one mean and variance. Six crash on 2% of days, and six are normal.

    If `joint`, all twelve crash: six on their own, and six together.
    """
    rng, chance, calm = np.random.default_rng(seed), 0.02, 0.45
    shocks, crashes = rng.normal(size=(days, 12)), rng.random((days, 12)) < chance
    if joint:
        crashes[:, 6:] = crashes[:, [6]]
    jumps = (chance - crashes) * np.sqrt((1.0 - calm**2) / (chance * (1.0 - chance)))
    shocks = np.where(joint | (np.arange(12) >= 6), calm * shocks + jumps, shocks)
    dates = pd.bdate_range("1970-01-01", periods=days)
    return pd.DataFrame(0.0004 + 0.01 * shocks, dates).add_prefix("A")


def markets(folder: Path | None) -> dict[str, pd.DataFrame]:
    real = read_panels(folder)
    real = {name: real[name] for name in TUNING if name in real} | real
    monthly = (1.0 + real["sample"]).resample("ME").prod() - 1.0
    others = monthly, crash_market(joint=False), crash_market(joint=True)
    return real | dict(zip(OTHERS, others, strict=True))


def measure(returns: pd.DataFrame) -> pd.DataFrame:
    """Strategies by figures, from one backtest. The window is three years, or 60 months."""
    days_apart = returns.index.to_series().diff().median().days
    with warnings.catch_warnings(action="ignore", category=drcore.InputWarning):
        result = drcore.walk_forward(
            returns,
            STRATEGIES,
            window=756 if days_apart < 7 else 156 if days_apart == 7 else 60,
            constraints=drcore.Constraints(upper=0.25),
            cost_bps=5.0,
            level=LEVEL,
            matched=True,
        )
    table = result.metrics[["cvar", "turnover", "cagr"]].copy()
    table["ratio"] = table["cvar"] / table.loc["Min variance", "cvar"]
    table["matched"] = table["cvar"] / result.matched.metrics["cvar"]
    for name, rival in result.matched.returns.items():
        if len(rival) < _FEWEST_TESTED:
            table.loc[name, ["p_ratio", "p_matched"]] = np.nan
            continue
        ours, least = result.returns[name], result.returns["Min variance"]
        table.loc[name, "p_ratio"] = stats.paired_bootstrap(ours, least, "cvar").p_value
        table.loc[name, "p_matched"] = stats.paired_bootstrap(ours, rival, "cvar").p_value
    for name, rows in forecasts(result, STRATEGIES).groupby("strategy", observed=True):
        for kind in ("", "_calibrated"):
            table.loc[name, f"depth{kind}"] = stats.cvar(rows["outcome"] / rows[f"cvar{kind}"])
            table.loc[name, f"breaches{kind}"] = (-rows["outcome"] > rows[f"var{kind}"]).mean()
    return table


def tables(found: dict[str, pd.DataFrame]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Titles, and tables of text with a row for each market."""
    figures = pd.concat(found, names=["Market", "strategy"]).unstack(sort=False)
    yield "CVaR over minimum variance's", _ratios(figures["ratio"], figures["p_ratio"])
    yield "CVaR over the matched baseline's", _ratios(figures["matched"], figures["p_matched"])
    yield "Turnover a year", figures["turnover"].map("{:.2f}".format)
    yield "Compound return a year", figures["cagr"].map("{:.1%}".format)
    ranges = {
        "In sample: CVaR of loss over forecast": ("depth", ".2f"),
        "In sample: breaches": ("breaches", ".1%"),
        "Calibrated: CVaR of loss over forecast": ("depth_calibrated", ".2f"),
        "Calibrated: breaches": ("breaches_calibrated", ".1%"),
    }
    columns = {title: _range(figures[key], style) for title, (key, style) in ranges.items()}
    yield "Forecasts, from the lowest strategy to the highest", pd.DataFrame(columns)


def _ratios(ratios: pd.DataFrame, p_values: pd.DataFrame) -> pd.DataFrame:
    """With a mark where p is at most 0.05, and the real panels' geometric means."""
    ratios = ratios.loc[:, ratios.notna().any() & (ratios != 1.0).any()]
    text = ratios.map("{:.3f}".format) + np.where(p_values[ratios.columns] <= 0.05, "†", "")
    logs = np.log(ratios.drop(index=list(OTHERS)))
    is_tuning = logs.index.isin(TUNING)
    for name, part in {
        "tuning": logs[is_tuning],
        "held out": logs[~is_tuning],
        "all": logs,
    }.items():
        if len(part):
            text.loc[f"**Mean, {name}**"] = np.exp(part.mean()).map("{:.3f}".format)
    return text.loc[[*text.index.drop(list(OTHERS)), *OTHERS]]


def _range(values: pd.DataFrame, style: str) -> "pd.Series[str]":
    return values.apply(lambda row: f"{row.min():{style}} to {row.max():{style}}", axis=1)


def as_markdown(table: pd.DataFrame) -> str:
    header = ["Market", *table.columns]
    rows = [header, ["---"] * len(header), *table.itertuples()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panels", type=Path, help="a folder of CSV panels")
    folder = parser.parse_args().panels
    found = {name: measure(returns) for name, returns in markets(folder).items()}
    for title, table in tables(found):
        print(f"\n{title}\n\n{as_markdown(table)}")


if __name__ == "__main__":
    main()
