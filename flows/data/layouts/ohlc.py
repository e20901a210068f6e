"""Columns that behave as one asset's open, high, low, close and volume, whatever their headings.

A high above a low is not enough, since two separate assets may keep their order for years. Two
more signs mark a bar: its range is about as wide as one row's move, and the close lands anywhere
in that range. Separate assets lie many moves apart, and each keeps its place among the others.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.layouts import headings
from flows.data.parsing import RawTable, numbers
from flows.data.parsing.grid import matches

Floats = NDArray[np.float64]

# Runs of this many rows are taken from the start, the middle and the end.
_RUN = 16
# The rows needed to rule out chance: for a bar that takes up the whole table, and for one that is
# found among many other columns.
_ENOUGH_ROWS, _MANY_ROWS = 15, 40
# Bars are sought around this many columns, each among those nearest to it in level.
_PROBES, _NEIGHBOURS = 4, 6
# Vendors' bars have the odd close outside its range.
_SHARE_INSIDE = 0.95
# The widest usual range, as a share of the price and as a multiple of the usual move. A random
# walk's range is about 2.5 times its median move.
_WIDEST, _WIDEST_IN_MOVES = 0.3, 8
# How far a close shifts within the range from row to row: 1/3 if it lands at random.
_LEAST_SHIFT = 0.2
# A volume's usual change from row to row is above this, and a price's below a third of it.
_VOLUME_MOVE, _LEAST_VOLUME = 0.12, 1000
# The autocorrelation of changes: near -0.5 for a volume, and near 0 for a price.
_REVERSAL = -0.25

_ADVICE = 'If every column is an asset, set `layout` to "wide".'


@dataclass(frozen=True)
class _Range:
    high: int
    low: int
    inside: list[int]
    rows: int
    width: float
    close_wanders: bool


def check_assets(
    table: RawTable, days: pd.DatetimeIndex, fields: Mapping[str, int]
) -> list[Notice]:
    """Refuse columns of prices that are not separate assets, and flag those that may not be."""
    if len(fields) < 2 or len(table) < 2:
        return []
    names, values = list(fields), _sample(table, days, list(fields.values()))
    volumes, turnovers = ([names[column] for column in found] for found in _find_volumes(values))
    notices = []
    for bar in sorted(_find_bars(values), key=_rank):
        members = [names[column] for column in sorted((bar.high, bar.low, *bar.inside))]
        fault = (
            f"the columns {listing(members)} behave as one asset's prices, with "
            f"{names[bar.high]} as the high and {names[bar.low]} as the low"
        )
        is_whole = len(bar.inside) > 1
        are_tickers = all(map(headings.is_like_a_ticker, members))
        is_beyond_chance = (
            bar.rows >= _MANY_ROWS
            or (bar.rows >= _ENOUGH_ROWS and len(members) >= len(names) - 1)
            or (is_whole and not are_tickers)
        )
        if volumes or (bar.close_wanders and is_beyond_chance):
            raise InputError(
                f"{table.path}: {fault}. Set `column` to the heading of the close, or of the "
                f"adjusted close, less any ticker in it. {_ADVICE}"
            )
        fills_table = bar.close_wanders and len(members) == len(names) and bar.rows > 2
        if (is_whole and is_beyond_chance) or (fills_table and (is_whole or not are_tickers)):
            message = f"In {table.path.name}, {fault}. Each is read as an asset: set `column` if"
            notices.append(Notice("layout", f"{message} that is wrong. {_ADVICE}"))
    fault = f"{listing(volumes or turnovers)} behaves as a volume, and not as a price"
    advice = f"Name the assets in `tickers`, or one asset's prices in `column`. {_ADVICE}"
    is_in_words = len(values) > 2 and not any(map(headings.is_like_a_ticker, volumes))
    if volumes and (len(values) >= _ENOUGH_ROWS or is_in_words):
        raise InputError(f"{table.path}: {fault}. {advice}")
    if turnovers:
        notices.append(Notice("layout", f"In {table.path.name}, {fault}. {advice}"))
    return notices[:1]


def _rank(bar: _Range) -> tuple[bool, int, float]:
    """The likeliest bar first. It is the narrowest, as an adjusted close may lie below the low."""
    return not bar.close_wanders, -min(len(bar.inside), 2), bar.width


def _sample(table: RawTable, days: pd.DatetimeIndex, columns: list[int]) -> Floats:
    """Some rows in the order of their dates. NaN stands for all but positive numbers."""
    order = np.unique(days, return_index=True)[1]
    starts = np.array([0, (len(order) - _RUN) // 2, len(order) - _RUN]).clip(0)
    picked = np.unique((starts[:, None] + np.arange(_RUN)).clip(max=len(order) - 1))
    sample, width = table.select(order[picked]), len(table.header)
    if all(table.parsed(column) is not None for column in columns):
        values = np.array([sample.numbers(column) for column in columns]).T
        return np.where(values > 0, values, np.nan)
    rows = [(table.grid.row(row) + [""] * width)[:width] for row in sample.rows]
    cells = pa.array([cell for row in rows for cell in row], pa.large_string())
    plain = matches(cells, r"\d+(?:\.\d+)?")
    values = pc.if_else(plain, cells, None).cast(pa.float64()).to_numpy(zero_copy_only=False)
    values = values.reshape(-1, width).copy()
    formatted = np.asarray((~plain & ~numbers.is_missing(cells)).reshape(-1, width).any(axis=0))
    for column in np.array(columns)[formatted[columns]]:
        with suppress(InputError):  # it is refused when the column is read
            values[:, column] = sample.numbers(column, "prices")
    return np.where((values > 0) & (values < np.inf), values, np.nan)[:, columns]


def _find_volumes(values: Floats) -> tuple[list[int], list[int]]:
    """Columns of large numbers that leap from row to row, beside some column that does not.

    Returns those with whole numbers, and those whose leaps reverse, as a value traded does.
    """
    known = ~np.isnan(values)
    usable = np.flatnonzero((known[1:] & known[:-1]).any(axis=0))
    values = values[:, usable]
    steps = np.diff(np.log(values), axis=0)
    moves = np.nanmedian(abs(steps), axis=0)
    is_leaping = (moves > _VOLUME_MOVE) & (np.nanmean(values, axis=0) >= _LEAST_VOLUME)
    is_leaping &= (moves < _VOLUME_MOVE / 3).any()
    is_whole = ~(values % 1 > 0).any(axis=0)
    # The two long steps between the sample's runs of rows would swamp the others.
    steps = steps.clip(-3 * moves, 3 * moves)
    reverses = np.nansum(steps[1:] * steps[:-1], axis=0) < _REVERSAL * np.nansum(steps**2, axis=0)
    return usable[is_leaping & is_whole].tolist(), usable[is_leaping & reverses].tolist()


def _find_bars(values: Floats) -> Iterator[_Range]:
    levels = np.log(values)
    for probe in np.argsort(np.isnan(values).sum(axis=0), kind="stable")[:_PROBES]:
        rows = ~np.isnan(levels[:, probe])
        if rows.sum() < 2:
            continue
        distances = abs(levels[rows] - levels[rows, probe, None])
        distance = np.where(np.isnan(distances), _WIDEST, distances).mean(axis=0)
        near = [int(c) for c in np.argsort(distance)[:_NEIGHBOURS] if distance[c] < _WIDEST]
        for high, low in permutations(near, 2):
            others = [column for column in near if column not in (high, low)]
            if bar := _measure(levels, high, low, others):
                yield bar


def _measure(levels: Floats, high: int, low: int, others: list[int]) -> _Range | None:
    """The bar that has this high and this low, if they make one."""
    levels = levels[:, [high, low, *others]][~np.isnan(levels[:, high] - levels[:, low])]
    top, bottom, rest = levels[:, :1], levels[:, 1:2], levels[:, 2:]
    ranged = (top > bottom).ravel()
    if ranged.sum() < 2:
        return None
    is_inside = ((bottom <= rest) & (rest <= top)).mean(axis=0) >= _SHARE_INSIDE
    if not is_inside.any():
        return None
    move = np.median(np.nanmean(abs(np.diff(levels[:, [True, True, *is_inside]], axis=0)), axis=1))
    if (span := float(np.median(top - bottom))) > min(_WIDEST, _WIDEST_IN_MOVES * move):
        return None
    places = (rest - bottom)[ranged][:, is_inside] / (top - bottom)[ranged]
    shifts = np.nan_to_num(abs(np.diff(places, axis=0))).mean(axis=0)
    inside = [column for column, is_in in zip(others, is_inside, strict=True) if is_in]
    return _Range(high, low, inside, len(levels), span, bool(shifts.max() >= _LEAST_SHIFT))
