"""Put assets with different holidays and weekends on one calendar."""

import datetime as dt
from calendar import SATURDAY, SUNDAY, day_name
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import Notice
from flows.data.cleaning.tables import (
    Floats,
    Mask,
    Rows,
    days_of,
    keep_rows,
    runs,
    spacing,
    span,
)
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

# A week of daily rows covers most exchanges' holidays; a longer gap is a halt or missing data.
MAX_FILLED_PRICES = 5


def drop_empty_rows(panel: Panel) -> Panel:
    empty = panel.table.isna().all(axis=1).to_numpy()
    if not empty.any():
        return panel
    days = days_of(panel.table.loc[empty])
    rows = "the row is" if len(days) == 1 else "the rows are"
    message = f"No asset has a value on {', '.join(map(str, days))}: {rows} left out."
    panel = replace(panel, table=panel.table.loc[~empty])
    return panel.with_notices([Notice("empty-row", message, date=days[0])])


def align(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """Fill the start of each gap, and leave out the weekend days on which some market is closed."""
    table = panel.table
    present = table.notna().to_numpy()
    started = _since_first(present)
    closed = _closed_weekends(table, present)
    kept = np.logical_not(closed.any(axis=1))
    # A dropped row needs no price. It needs a return from each asset that trades on it.
    needed = started & (kept[:, None] if kind == "prices" else ~closed)
    panel = panel.with_notices(_weekend_notice(table, closed))
    panel = fill_gaps(panel, needed, kind, fill_limit(kind, settings))
    table = panel.table
    if kind != "prices" and not kept.all():
        table = table.mask(~kept[:, None] & ~needed & ~present, 0.0)
    return replace(panel, table=keep_rows(table, kept, kind))


def fill_limit(kind: Kind, settings: Cleaning) -> int:
    """The rows of a gap to fill. None by default for returns, which may be lost and not 0."""
    if settings.max_fill is not None:
        return settings.max_fill
    return MAX_FILLED_PRICES if kind == "prices" else 0


def fill_gaps(panel: Panel, needed: Mask, kind: Kind, limit: int) -> Panel:
    """Fill the first `limit` of the `needed` rows in every gap.

    Later rows are not consulted: on the day, a holiday, a halt and a delisting look alike.
    """
    table, notices = panel.table, []
    missing = table.isna().to_numpy()
    with_gaps = np.flatnonzero((needed & missing).any(axis=0)).tolist()
    if not with_gaps:
        nothing = pd.DataFrame(np.zeros_like(missing), table.index, table.columns, copy=False)
        return replace(panel, filled=nothing)
    values, days = np.array(table.to_numpy(dtype=float), order="F"), days_of(table)
    labels = np.array([str(day) for day in days], dtype=object)
    for column in with_gaps:
        asset, rows = table.columns[column], np.flatnonzero(needed[:, column])
        filled, gaps = _fill(values[:, column], rows, kind, limit)
        if len(filled):
            outcome = "its last price is carried forward" if kind == "prices" else "it counts as 0"
            message = f"{asset} has no value on {', '.join(labels[filled])}: {outcome}."
            label = "filled-price" if kind == "prices" else "filled-return"
            notices.append(Notice(label, message, asset, days[filled[0]]))
        if gaps:
            notices.append(_gap_notice(asset, [(days[a], days[b]) for a, b in gaps], limit))
    table = pd.DataFrame(values, index=table.index, columns=table.columns, copy=False)
    return replace(panel, table=table, filled=table.notna() & missing).with_notices(notices)


def _since_first(present: Mask) -> Mask:
    """True from each column's first value on."""
    started = np.zeros_like(present)
    for column, own in enumerate(present.T):
        if own[first := own.argmax()]:
            started[first:, column] = True
    return started


def _closed_weekends(table: pd.DataFrame, present: Mask) -> Mask:
    """The Saturdays and Sundays of each asset that has most weekdays and few of those days."""
    weekday = pd.DatetimeIndex(table.index).day_of_week.to_numpy()
    closed = np.zeros_like(present)
    working = weekday < SATURDAY
    if working.all():
        return closed
    # Weekly or monthly rows may be dated on a weekend. If an asset has no others, they must stay.
    if not present[working].any(axis=0).all() or not _is_daily(table):
        return closed
    listed = _since_first(present) & _since_first(present[::-1])[::-1]
    regular = 2 * present[working].sum(axis=0) > listed[working].sum(axis=0)
    for day in (SATURDAY, SUNDAY):
        rows = weekday == day
        closed[rows] = regular & (2 * present[rows].sum(axis=0) < listed[rows].sum(axis=0))
    return closed


def _is_daily(table: pd.DataFrame) -> bool:
    return bool(2 * (spacing(table) == 1).sum() > len(table) - 1)


def _fill(column: Floats, rows: Rows, kind: Kind, limit: int) -> tuple[Rows, list[tuple[int, int]]]:
    """Fill gaps among `rows` in place. Return the filled rows, and the ends of each long halt."""
    missing = np.isnan(column[rows])
    starts, stops = runs(missing)
    lengths = stops - starts
    gaps = np.flatnonzero(missing)
    filled = rows[gaps[gaps - np.repeat(starts, lengths) < limit]]
    halts = (lengths > limit) & (stops < len(rows))
    if kind == "prices":
        known = np.flatnonzero(~np.isnan(column))
        column[filled] = column[known[np.searchsorted(known, filled) - 1]]
    else:
        column[filled] = 0
    return filled, list(zip(rows[starts[halts]], rows[stops[halts] - 1], strict=True))


def _gap_notice(asset: str, gaps: list[tuple[dt.date, dt.date]], limit: int) -> Notice:
    message = (
        f"{asset} has no value {', '.join(span(*gap) for gap in gaps)}: it counts as not trading "
        f"until it has a full window again. The limit for filling, data.max_fill, is {limit}."
    )
    return Notice("gap", message, asset, gaps[0][0])


def _weekend_notice(table: pd.DataFrame, closed: Mask) -> Iterator[Notice]:
    if days := days_of(table.iloc[np.flatnonzero(closed.any(axis=1))]):
        asset = table.columns[int(closed.any(axis=0).argmax())]
        names = " or ".join(f"{day_name[day]}s" for day in sorted({d.weekday() for d in days}))
        message = (
            f"{asset} does not trade on {names}, so those rows are "
            f"left out ({len(days)}, {span(days[0], days[-1])}): "
            "other assets' moves on them count on the next trading day."
        )
        yield Notice("weekend", message, date=days[0])
