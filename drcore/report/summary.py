"""A backtest's figures as text, the same on the terminal, in Prefect and in the report."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from drcore.evaluation import Evaluation
from drcore.report import costs
from drcore.text import Table, counted, number, percent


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
    Metric("cdar", "CDaR", ".1%", "The mean fall from a peak in summed returns, within the tail."),
    Metric("calmar", "Calmar", ".2f", "CAGR over the largest drawdown."),
    Metric("turnover", "Turnover", ".0%", "The share of the portfolio replaced per year, one-way."),
    Metric("costs_paid", "Costs paid", ".2%", "All costs, each as a share of wealth when paid."),
)
# As many as fit a terminal of 80 columns.
_HEADLINE = {"cagr", "volatility", "sharpe", "sortino", "cvar", "max_drawdown", "turnover"}


def metrics_table(values: pd.DataFrame, metrics: Sequence[Metric] = METRICS) -> Table:
    """A header, then a row for each strategy. An older run may lack a metric."""
    metrics = [metric for metric in metrics if metric.key in values]
    rows = [
        [str(strategy), *(number(row[metric.key], metric.format) for metric in metrics)]
        for strategy, row in values.iterrows()
    ]
    return [["Strategy", *(metric.label for metric in metrics)], *rows]


def headline_table(values: pd.DataFrame) -> Table:
    return metrics_table(values, [metric for metric in METRICS if metric.key in _HEADLINE])


def with_matched(evaluation: Evaluation, label: str = "  matched") -> pd.DataFrame:
    """The metrics with each matched baseline under its strategy, whose name may fill `label`."""
    metrics, matched = evaluation.metrics, evaluation.matched_metrics
    rows = []
    for name in metrics.index:
        rows.append(metrics.loc[[name]])
        if name in matched.index:
            rows.append(matched.loc[[name]].set_axis([label.format(name)]))
    return pd.concat(rows)


def describe_backtest(evaluation: Evaluation) -> str:
    """The assumptions and units without which the metrics cannot be read, in three lines."""
    setup, dates = evaluation.setup, evaluation.returns.index
    window, rebalance = setup.window, setup.rebalance
    window = f"a window of {window} rows" if isinstance(window, int) else "an expanding window"
    if isinstance(rebalance, int):
        rebalance = "every row" if rebalance == 1 else f"every {rebalance} rows"
    return (
        f"{counted(setup.assets, 'asset')}, {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
        f"{setup.periods_per_year:g} periods a year.\n"
        f"Rebalanced {rebalance} on {window}; lag {setup.lag}, "
        f"costs {costs.in_brief(setup)}, risk-free {setup.risk_free}.\n"
        f"The tail level is {percent(setup.level)}, per period. Turnover is one-way, per year."
    )
