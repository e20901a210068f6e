"""A backtest's figures as text, the same on the terminal, in Prefect and in the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flows.report.text import counted, number, percent
from flows.store import Run


@dataclass(frozen=True)
class Metric:
    key: str
    label: str
    format: str
    meaning: str


METRICS = (
    Metric("total_return", "Total return", ",.1%", "Growth over the whole backtest, after costs."),
    Metric("cagr", "CAGR", ".2%", "Compound growth per year."),
    Metric("volatility", "Volatility", ".2%", "Standard deviation of returns, annualised."),
    Metric("sharpe", "Sharpe", ".2f", "Mean excess return over its deviation, annualised."),
    Metric("sortino", "Sortino", ".2f", "Mean excess return over downside deviation, annualised."),
    Metric("omega", "Omega", ".2f", "The sum of excess gains over the sum of excess losses."),
    Metric("var", "VaR", ".2%", "The loss in one period at which the tail begins."),
    Metric("cvar", "CVaR", ".2%", "The mean loss in one period within the tail."),
    Metric("worst_period", "Worst period", ".2%", "The worst single period."),
    Metric("max_drawdown", "Drawdown", ".1%", "The largest fall from a peak in wealth."),
    Metric("calmar", "Calmar", ".2f", "CAGR over the largest drawdown."),
    Metric("turnover", "Turnover", ".0%", "The share of the portfolio replaced per year, one-way."),
    Metric("costs_paid", "Costs paid", ".2%", "All costs, each as a share of wealth when paid."),
)
# As many as fit a terminal of 80 columns.
_HEADLINE = {"cagr", "volatility", "sharpe", "sortino", "cvar", "max_drawdown", "turnover"}


def metrics_table(run: Run, metrics: Sequence[Metric] = METRICS) -> list[list[str]]:
    """A header, then a row for each strategy."""
    rows = [
        [strategy, *(number(values[metric.key], metric.format) for metric in metrics)]
        for strategy, values in run.manifest["metrics"].items()
    ]
    return [["Strategy", *(metric.label for metric in metrics)], *rows]


def headline_table(run: Run) -> list[list[str]]:
    return metrics_table(run, [metric for metric in METRICS if metric.key in _HEADLINE])


def describe_backtest(run: Run) -> str:
    """The assumptions and units without which the metrics cannot be read, in three lines."""
    asked, found = run.manifest["study"]["backtest"], run.manifest["backtest"]
    window, rebalance = asked["window"], asked["rebalance"]
    window = f"a window of {window} rows" if isinstance(window, int) else "an expanding window"
    if isinstance(rebalance, int):
        rebalance = "every row" if rebalance == 1 else f"every {rebalance} rows"
    rate = asked["risk_free"]
    rate = (
        f"from {rate.get('ticker') or Path(rate['path']).name}"
        if isinstance(rate, dict)
        else percent(rate)
    )
    assets = counted(len(run.manifest["data"]["assets"]), "asset")
    return (
        f"{assets}, {found['start']} to {found['end']}, "
        f"{found['periods_per_year']:g} periods a year.\n"
        f"Rebalanced {rebalance} on {window}; lag {found['lag']}, "
        f"costs {asked['cost_bps']:g} bp, risk-free {rate}.\n"
        f"The tail level is {percent(found['level'])}, per period. Turnover is one-way, per year."
    )
