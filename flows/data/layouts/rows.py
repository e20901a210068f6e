"""The dated rows of a table, and one value for each date and asset."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drcore import InputError, Notice
from flows.data.parsing import RawTable, dates, words
from flows.data.parsing.grid import Positions, matches

# Row numbers, a ticker or a name may come before the date.
_LEADING_COLUMNS = 3
# Enough rows to pass a line of units or a label under the header.
_SAMPLE_ROWS = 5
_ANY_DATE = f"{dates.DATE}|{dates.PERIOD}"
_UNDER_A_HEADING = f"{_ANY_DATE}|{dates.SERIAL}"
# Midnight at an exchange east of Greenwich is the afternoon or evening before in UTC, but no
# exchange closes as late as this.
_LATE_IN_UTC = r".*[t ]2[23]:00(?::00[.0]*)? ?(?:z|utc|\+00:?(?:00)?)"


def find_date_column(table: RawTable) -> int | None:
    named = table.find(*words.DATE)
    if (
        named is None
        and len(table)
        and words.is_one_of(table.grid.row(table.rows[0])[0], words.DATE)
    ):
        named = 0  # under a header of two levels, the dates' heading has a line of its own
    # Not the last column, or the title line `Saved,2024-05-06` would pass for a table.
    leading = range(min(_LEADING_COLUMNS, len(table.header) - 1))
    candidates = [*([] if named is None else [named]), *leading]
    for pattern in (dates.DATE, _ANY_DATE):
        for column in candidates:
            if column == named:
                if _starts_with(table, column, _UNDER_A_HEADING):
                    return column
            elif _starts_with(table, column, pattern) and not _has_amounts(table, column):
                return column
    return named


def _has_amounts(table: RawTable, column: int) -> bool:
    """A volume of 201005 is no month if the rows around it have 170735."""
    cells = table.grid.column(column, table.rows[:_SAMPLE_ROWS])
    return bool((matches(cells, r"\d+") & ~matches(cells, _ANY_DATE)).any())


def is_yearly(table: RawTable, column: int) -> bool:
    return _starts_with(table, column, r"\d{4}")


def _starts_with(table: RawTable, column: int, pattern: str) -> bool:
    return bool(matches(table.grid.column(column, table.rows[:_SAMPLE_ROWS]), pattern).any())


def keep_dated(table: RawTable, column: int) -> tuple[RawTable, list[Notice]]:
    """Without the labels above and the totals below the dated rows, and a notice for each."""
    first, stop = 0, len(table)
    while first < stop and _is_label(table, first, column, may_have_values=False):
        first += 1
    while first < stop and _is_label(table, stop - 1, column):
        stop -= 1
    if first == stop:
        raise InputError(f"{table.path}: expected a header and then a row for each date.")
    notices = [
        Notice("skipped-row", f"{_short(table, row)} has no date, and is left out: {text!r}.")
        for row in (*range(first), *range(stop, len(table)))
        if (text := ", ".join(filter(None, table.grid.row(table.rows[row]))))
        and not words.is_one_of(text, words.DATE)
    ]
    if stop - first < len(table):
        table = table.select(np.arange(first, stop))
    refuse_short_rows(table)
    if _starts_with(table, column, _LATE_IN_UTC):
        message = (
            f"{table.path.name} has times late in the UTC day, and its dates are taken as written. "
            "If they are midnights at an exchange, each is a day early: save local dates."
        )
        notices.append(Notice("time-zone", message))
    return table, notices


def _short(table: RawTable, row: int) -> str:
    return f"{table.path.name}, line {table.lines[row]}"


def _is_label(table: RawTable, row: int, column: int, *, may_have_values: bool = True) -> bool:
    date = table.grid.column(column, table.rows[row : row + 1])[0].as_py()
    if not re.match(r"[^\d]{3}|\D*$", date) or re.fullmatch(_ANY_DATE, date, re.IGNORECASE):
        return False
    cells = table.grid.row(table.rows[row])
    if not any(re.search(r"\d", cell) for cell in cells[1:]):
        return True
    return may_have_values and bool(re.fullmatch(r"\D+", cells[0] or date))


def refuse_short_rows(table: RawTable) -> None:
    """A line with too few cells may be cut off, or have its values under the wrong headings."""
    if table.grid.widths.min() >= len(table.header):
        return
    widths = table.grid.widths[table.rows]
    short = (widths < len(table.header)) & (widths > 1)
    if table.grid.delimiter and short.any():
        row = int(short.argmax())
        raise InputError(
            f"{table.where(row)}: {widths[row]} cells, but the header has {len(table.header)}. "
            "Leave an empty cell for a missing value."
        )


def read_dates(table: RawTable, column: int) -> pd.DatetimeIndex:
    days = table.dates(column)
    if days.hasnans:
        raise InputError(f"{table.where(int(days.isna().argmax()))}: the row has no date. Add it.")
    return days


def place(
    table: RawTable,
    values: NDArray[np.float64],
    slots: Positions,
    size: int,
    describe: Callable[[int], str],
) -> NDArray[np.float64]:
    """Put each row's value in its slot. Rows may share a slot only if they agree."""
    placed = np.full(size, np.nan)
    placed[slots] = values
    # Unless rows share a slot, every value is still there.
    if np.count_nonzero(~np.isnan(placed)) == np.count_nonzero(~np.isnan(values)):
        return placed
    rows = np.flatnonzero(~np.isnan(values))
    placed[slots[rows]] = values[rows]
    for row in rows[placed[slots[rows]] != values[rows]][:1]:
        same = rows[slots[rows] == slots[row]]
        other = same[values[same] != values[same[0]]][0]
        if len(times := {_time_of_day(table, each) for each in same} - {""}) > 1:
            raise InputError(
                f"{table.where(other)}: the rows are intraday: {describe(other)} has values at "
                f"{' and '.join(sorted(times)[:2])}. A study takes at most one row a day, so keep "
                "each day's last price."
            )
        raise InputError(
            f"{table.where(other)}: {describe(other)} appears twice, as {values[other]} here and "
            f"{values[same[0]]} on line {table.lines[same[0]]}. Keep one row for each date, "
            "or set `ticker_column` if the rows are of different assets."
        )
    return placed


def _time_of_day(table: RawTable, row: int) -> str:
    found = re.search(r"\d\d?:\d\d(:\d\d)?", " ".join(table.grid.row(table.rows[row])))
    return found[0] if found else ""
