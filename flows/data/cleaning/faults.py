"""Flag what looks wrong but may be real."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from drcore import Notice
from flows.data.cleaning.adjustments import Explained
from flows.data.cleaning.spikes import (
    SMALLEST_SPIKE,
    Spikes,
    ends_in_a_jump,
    find_spikes,
    last_jump,
    report_spikes,
)
from flows.data.cleaning.tables import (
    Floats,
    Rows,
    days_of,
    moves,
    runs,
    spacing,
    span,
)
from flows.data.cleaning.units import is_unit_switch
from flows.data.cleaning.volatility import log_returns, nearby, usual_move
from flows.data.panel import Panel
from flows.study import Kind
from flows.study.cleaning import OnFault

# How far a jump may lie from a split's ratio: the day's real move. Stocks do halve (Apple on
# 2000-09-29, 3.7% from 2-for-1), and seldom do worse, so larger ratios get more room.
HALVING_TOLERANCE = 0.03
SPLIT_TOLERANCE = 0.06
# Volatile stocks do fall by a third, so these ratios count only at so many times the usual move.
FRACTIONS, FRACTION_TOLERANCE, FRACTION_MOVES = (3 / 2, 5 / 2), 0.04, 12
# An unlisted split that moves the price by less cannot be told from bad news.
SMALLEST_JUMP = 1.4
# Two weeks of daily rows. Liquid stocks priced in eighths stood still for up to six rows.
STALE_ROWS = 10
# A penny stock has dozens of such runs, so a notice names only the longest.
LISTED_RUNS = 3
# Rows may lie this many days further apart than 1.5 usual steps: the lunar new year's closure.
LONGEST_CLOSURE_DAYS = 11


def flag_faults(panel: Panel, kind: Kind, on_spike: OnFault, explained: Explained) -> Panel:
    """Seek spikes, jumps of a split's size and stale prices, in one pass over the assets.

    Args:
        explained: The moves that have a notice already.
    """
    days = days_of(panel.table)
    notices: list[Notice] = []
    spikes: Spikes = {}
    for asset, rows, growth in moves(panel.table, kind):
        if len(growth) and (growth.min() <= 1 / SMALLEST_SPIKE or growth.max() >= SMALLEST_SPIKE):
            is_open = ~np.isin(rows, explained.get(asset, ()))
            for at in find_spikes(growth):
                spike = (rows[at], rows[at + 1], growth[at], growth[at + 1])
                spikes.setdefault(asset, []).append(spike)
                is_open[at : at + 2] = False
            jumps = _find_split_sized(growth)
            jumps = jumps[is_open[jumps]]
            is_open[jumps] = False
            notices += _splits(asset, rows[jumps], growth[jumps], days)
            if is_open[-1] and rows[-1] == len(days) - 1 and ends_in_a_jump(growth):
                notices.append(last_jump(asset, growth[-1], days[-1]))
        notices += _stale_runs(asset, rows, growth, days)
    return report_spikes(panel, kind, spikes, on_spike).with_notices(notices)


def flag_missing_rows(panel: Panel) -> Panel:
    return panel.with_notices(_missing_rows(spacing(panel.table), days_of(panel.table)))


def _find_split_sized(growth: Floats) -> Rows:
    """The positions of the moves by a whole factor, and of falls as at a 3-for-2 or 5-for-2."""
    at = np.flatnonzero((growth > 0) & ((growth <= 1 / SMALLEST_JUMP) | (growth >= SMALLEST_JUMP)))
    # A unit switch that is still here was accepted, and has its own notice.
    at = at[~is_unit_switch(growth[at])]
    factor = np.maximum(growth[at], 1 / growth[at])
    whole = np.round(factor)
    tolerance = np.where(whole == 2, HALVING_TOLERANCE, SPLIT_TOLERANCE)
    is_whole = (whole >= 2) & (abs(factor / whole - 1) <= tolerance)
    is_fraction = (abs(np.outer(growth[at], FRACTIONS) - 1) <= FRACTION_TOLERANCE).any(axis=1)
    if is_fraction.any():
        is_fraction &= np.log(factor) >= FRACTION_MOVES * usual_move(
            nearby(log_returns(growth), at)
        )
    return at[is_whole | is_fraction]


def _splits(asset: str, rows: Rows, growth: Floats, days: list[dt.date]) -> Iterator[Notice]:
    if len(rows):
        jumps = (f"{by - 1:+.1%} on {days[row]}" for row, by in zip(rows, growth, strict=True))
        message = (
            f"{asset} moves {', '.join(jumps)}, as at a split that was not adjusted for. "
            "It is taken as a real move: if it was a split, use adjusted prices."
        )
        yield Notice("likely-split", message, asset, days[rows[0]])


def _stale_runs(asset: str, rows: Rows, growth: Floats, days: list[dt.date]) -> Iterator[Notice]:
    if np.count_nonzero(is_still := growth == 1) < STALE_ROWS:
        return
    starts, stops = runs(is_still)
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
