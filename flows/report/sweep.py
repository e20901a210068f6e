"""A sweep's figures as text and as a page."""

import itertools
import math
from typing import Any

from flows.report.render import render, write_page
from flows.report.summary import headline_table
from flows.store import Run
from flows.store.sweep import setting_text


def write_sweep_report(run: Run) -> None:
    page = render(
        "sweep.html.jinja", run=run, description=describe_sweep(run), trials=trials_table(run)
    )
    write_page(run.report, page)


def describe_sweep(run: Run) -> str:
    """What was tried and how it is compared, in three lines."""
    sweep = run.manifest["sweep"]
    count = f"{sweep['trials']} trial{'s' * (sweep['trials'] != 1)}"
    failed = f" ({sweep['failed']} failed)" if sweep["failed"] else ""
    return (
        f"{count} of {sweep['strategy']}{failed}, {sweep['start']} to {sweep['end']}, "
        f"{sweep['periods_per_year']:g} periods a year.\n"
        f"No trial decides before {sweep['first_decision']}, when the last of them can start.\n"
        f"The tail level is {sweep['level'] * 100:g}%. The highest Sharpe ratio is first; "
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


def _rank(sharpe: Any) -> float:
    return math.inf if sharpe is None else -float(sharpe)
