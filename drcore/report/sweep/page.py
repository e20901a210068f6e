"""A sweep's figures as text and as a page."""

import itertools
from typing import Any

from drcore.evaluation.sweep.verdict import probability_text
from drcore.report.render import RunInfo, render
from drcore.report.summary import METRICS, headline_table
from drcore.report.sweep.charts import CHOICES, choice_figure, logit_figure
from drcore.report.sweep.maps import heat_maps
from drcore.report.sweep.view import SweepView
from drcore.text import Table, counted, number, percent

_CHOICE_METRICS = ("sharpe", "cagr", "volatility", "sortino", "cvar", "max_drawdown")


def sweep_page(sweep: SweepView, run: RunInfo) -> str:
    values: dict[str, Any] = {
        "verdict": sweep.verdict,
        "description": _design(sweep),
        "maps": heat_maps(sweep),
        "trials": trials_table(sweep),
        "probability_text": probability_text,
    }
    if sweep.trials.selection_bias.figures["pbo"]:
        values |= {
            "logits": logit_figure(sweep.trials),
            "wealth": choice_figure(sweep.trials),
            "choices": _choices_table(sweep),
        }
    return render("sweep.html.jinja", run=run, sweep=sweep, **values)


def describe_sweep(sweep: SweepView) -> str:
    """What was tried and how it is compared, then the verdict."""
    return "\n".join([_design(sweep), "", *sweep.verdict])


def _design(sweep: SweepView) -> str:
    trials, count = sweep.trials, counted(len(sweep.names), "trial")
    failed = f" ({sweep.failed} failed)" if sweep.failed else ""
    return (
        f"{count} of {sweep.strategy}{failed}, {trials.returns.index[0]:%Y-%m-%d} to {sweep.end}, "
        f"{trials.periods_per_year:g} periods a year.\n"
        f"No trial decides before {sweep.first_decision}, when the last of them can start.\n"
        f"The tail level is {percent(trials.level)}. The highest Sharpe ratio is first; "
        "picked with hindsight, it flatters."
    )


def trials_table(sweep: SweepView) -> Table:
    """A header, then each completed trial's settings and metrics, highest Sharpe ratio first."""
    points = dict(zip(sweep.names, itertools.product(*sweep.axes.values()), strict=True))
    ranked = sweep.trials.metrics.sort_values("sharpe", ascending=False, kind="stable")
    header, *rows = headline_table(ranked)
    return [[*sweep.axes, *header[1:]], *([*points[trial], *cells] for trial, *cells in rows)]


def _choices_table(sweep: SweepView) -> Table:
    metrics = sweep.trials.selection_bias.figures["past_only"]["metrics"]
    shown = [metric for key in _CHOICE_METRICS for metric in METRICS if metric.key == key]
    rows = [
        [name, *(number(metrics[key][metric.key], metric.format) for metric in shown)]
        for key, name in CHOICES.items()
    ]
    return [["Choice", *(metric.label for metric in shown)], *rows]
