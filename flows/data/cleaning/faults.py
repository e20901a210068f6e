"""Flag what looks wrong but may be real. Nothing here changes a value."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from drcore import Notice
from flows.data.cleaning.tables import (
    Floats,
    Mask,
    Rows,
    days_of,
    moves,
    noted,
    recorded_splits,
    runs,
    spacing,
    span,
)
from flows.data.cleaning.units import like_a_switch
from flows.data.panel import Panel
from flows.settings import Kind

# How far a jump may lie from a split's ratio: the day's real move. Stocks do halve (Apple on
# 2000-09-29, 3.7% from 2-for-1), and seldom do worse, so larger ratios get more room.
HALVING_TOLERANCE = 0.03
SPLIT_TOLERANCE = 0.06
# A split that moves the price by less cannot be told from an ordinary day.
SMALLEST_JUMP = 1.15
# Two weeks of daily rows. Liquid stocks priced in eighths stood still for up to six rows.
STALE_ROWS = 10
# A penny stock has dozens of such runs, so a notice names only the longest.
LISTED_RUNS = 3
# Rows may lie this many days further apart than 1.5 usual steps: the lunar new year's closure.
LONGEST_CLOSURE_DAYS = 11


def flag_faults(panel: Panel, kind: Kind) -> Panel:
    days, splits = days_of(panel.table), recorded_splits(panel, panel.table)
    notices = list(_missing_rows(spacing(panel.table), days))
    for (asset, rows, growth), ratios in zip(moves(panel.table, kind), splits.T, strict=True):
        # A unit switch that is still here was accepted, and has its own notice.
        suspect = _like_a_split(growth, ratios[rows]) & ~like_a_switch(growth)
        notices += _splits(asset, rows[suspect], growth[suspect], days)
        notices += _stale_runs(asset, rows, growth, days)
    return noted(panel, notices)


def _like_a_split(growth: Floats, recorded: Floats) -> Mask:
    """Whether each move is by a whole factor, or undoes the split recorded for its day."""
    suspect = np.zeros(len(growth), dtype=bool)
    large = (growth > 0) & ((growth <= 1 / SMALLEST_JUMP) | (growth >= SMALLEST_JUMP))
    growth, recorded = growth[large], recorded[large]
    factor = np.maximum(growth, 1 / growth)
    whole = np.round(factor)
    tolerance = np.where(whole == 2, HALVING_TOLERANCE, SPLIT_TOLERANCE)
    suspect[large] = ((whole >= 2) & (abs(factor / whole - 1) <= tolerance)) | (
        abs(growth * recorded - 1) <= SPLIT_TOLERANCE
    )
    return suspect


def _splits(asset: str, rows: Rows, growth: Floats, days: list[dt.date]) -> Iterator[Notice]:
    if len(rows):
        jumps = (f"{by - 1:+.1%} on {days[row]}" for row, by in zip(rows, growth, strict=True))
        message = (
            f"{asset} moves {', '.join(jumps)}, as at a split that was not adjusted for. "
            "It is taken as a real move: if it was a split, use adjusted prices."
        )
        yield Notice("likely-split", message, asset, days[rows[0]])


def _stale_runs(asset: str, rows: Rows, growth: Floats, days: list[dt.date]) -> Iterator[Notice]:
    starts, stops = runs(growth == 1)
    long = stops - starts >= STALE_ROWS
    starts, stops = starts[long], stops[long]
    if not len(starts):
        return
    spans = [span(days[rows[a]], days[rows[b - 1]]) for a, b in zip(starts, stops, strict=True)]
    first, when = days[rows[starts[0]]], ", ".join(spans)
    if len(spans) > LISTED_RUNS:
        longest = np.argsort(starts - stops, kind="stable")[:LISTED_RUNS]
        when = (
            f"in {len(spans)} runs of {STALE_ROWS} rows or more "
            f"{span(first, days[rows[stops[-1] - 1]])}, "
            f"the longest {', '.join(spans[run] for run in longest)}"
        )
    message = f"{asset} does not move {when}: if it is stale, its risk is understated."
    yield Notice("stale-price", message, asset, first)


def _missing_rows(steps: Floats, days: list[dt.date]) -> Iterator[Notice]:
    if len(steps):
        for row in np.flatnonzero(steps > 1.5 * np.median(steps) + LONGEST_CLOSURE_DAYS):
            message = (
                f"No asset has a value between {days[row]} and {days[row + 1]}: "
                "that stretch counts as one period."
            )
            yield Notice("gap", message, date=days[row])
