"""A sweep's figures as text and as a page."""

import itertools
import math
from typing import Any

from flows.report.render import render, write_page
from flows.report.summary import METRICS, headline_table
from flows.report.sweep.charts import CHOICES, choice_figure, logit_figure
from flows.report.sweep.maps import heat_maps
from flows.report.sweep.verdict import probability_text, verdict
from flows.report.text import counted, number, percent
from flows.store import Run
from flows.store.sweep import setting_text

_CHOICE_METRICS = ("sharpe", "cagr", "volatility", "sortino", "cvar", "max_drawdown")


def write_sweep_report(run: Run) -> None:
    values: dict[str, Any] = {
        "verdict": verdict(run),
        "description": _design(run),
        "maps": heat_maps(run),
        "trials": trials_table(run),
        "probability_text": probability_text,
        "study": run.study_text(),
    }
    if run.manifest["overfitting"]["pbo"]:
        values |= {
            "logits": logit_figure(run),
            "wealth": choice_figure(run),
            "choices": _choices_table(run),
        }
    write_page(run.report, render("sweep.html.jinja", run=run, **values))


def describe_sweep(run: Run) -> str:
    """What was tried and how it is compared, then the verdict."""
    return "\n".join([_design(run), "", *verdict(run)])


def _design(run: Run) -> str:
    sweep = run.manifest["sweep"]
    count = counted(sweep["trials"], "trial")
    failed = f" ({sweep['failed']} failed)" if sweep["failed"] else ""
    return (
        f"{count} of {sweep['strategy']}{failed}, {sweep['start']} to {sweep['end']}, "
        f"{sweep['periods_per_year']:g} periods a year.\n"
        f"No trial decides before {sweep['first_decision']}, when the last of them can start.\n"
        f"The tail level is {percent(sweep['level'])}. The highest Sharpe ratio is first; "
        "picked with hindsight, it flatters."
    )


def trials_table(run: Run) -> list[list[str]]:
    """A header, then each completed trial's settings and metrics, highest Sharpe ratio first."""
    axes, metrics = run.manifest["sweep"]["axes"], run.manifest["metrics"]
    points = dict(zip(run.table("trials")["trial"], itertools.product(*axes.values()), strict=True))
    header, *rows = headline_table(run)
    rows.sort(key=lambda row: _rank(metrics[row[0]]["sharpe"]))
    return [
        [*axes, *header[1:]],
        *([*map(setting_text, points[trial]), *cells] for trial, *cells in rows),
    ]


def _choices_table(run: Run) -> list[list[str]]:
    metrics = run.manifest["overfitting"]["past_only"]["metrics"]
    shown = [metric for key in _CHOICE_METRICS for metric in METRICS if metric.key == key]
    rows = [
        [name, *(number(metrics[key][metric.key], metric.format) for metric in shown)]
        for key, name in CHOICES.items()
    ]
    return [["Choice", *(metric.label for metric in shown)], *rows]


def _rank(sharpe: Any) -> float:
    return math.inf if sharpe is None else -float(sharpe)
