"""The date of each row, and the checks that a column of dates must pass."""

import datetime as dt
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from drcore import InputError, Notice
from flows.data.layouts import rows
from flows.data.parsing import RawTable
from flows.data.parsing.grid import Mask, matches
from flows.study import Layout

# Seconds since 1970, from 1973 on, or as many milli-, micro- or nanoseconds.
UNIX_TIME = r"\d{9,10}(?:\.\d+|(?:\d{3}){0,3})"
# From this hour in UTC on, it is the next day in Tokyo, and a bar may be dated by its midnight.
_MIDNIGHT_IN_TOKYO = 15
_MONTHS = {"monthly": 1, "quarterly": 3, "yearly": 12}
# In daily or weekly rows, a date after the 12th, which cannot be swapped, is always this near.
_NEAR_DAYS = 31
# Of the steps between dates that cannot be swapped, the share that must go the same way.
_NEARLY_IN_ORDER = 0.9
# With this many dates after the 12th and none on a weekend, the market is shut on weekends.
_ENOUGH_WEEKDAYS = 15


def read_days(table: RawTable, column: int) -> tuple[pd.DatetimeIndex, list[Notice]]:
    keys = Layout.of(table.options)
    notices: list[Notice] = []
    if keys.date_format is not None:
        days = _formatted(table, column, keys.date_format)
    elif matches(table.grid.column(column, table.rows[:1]), UNIX_TIME).all():
        days, notices = _from_unix_time(table, column, keys.timezone)
    else:
        days, notices = rows.read_dates(table, column), table.date_notices(column)
    if keys.on_swapped_dates == "accept":
        return days, notices
    distinct = days.unique()
    if not (wrong := distinct[_find_swapped(distinct)]).size:
        return days, notices
    is_wrong = days.isin(wrong)
    row = int(is_wrong.argmax())
    fault = (
        f"day and month seem swapped in {len(wrong):,} dates, as by a spreadsheet of another "
        f"country: {days[row]:%Y-%m-%d} fits among the other rows as {days[row]:%Y-%d-%m}"
    )
    if keys.on_swapped_dates != "repair":
        raise InputError(
            f'{table.where(row)}: {fault}. Set `on_swapped_dates` to "repair" to swap them back, '
            'or to "accept" if they are right as written.'
        )
    notice = Notice("swapped-date", f"In {table.path.name}, {fault}. They are swapped back.")
    return pd.DatetimeIndex(np.where(is_wrong, _swap(days), days)), [*notices, notice]


def count_days(table: RawTable) -> tuple[pd.DatetimeIndex, list[Notice]]:
    """Dates for a table that has none, from the study's `frequency` and `first_date`."""
    keys = Layout.of(table.options)
    first, steps = pd.Timestamp(str(keys.first_date)), np.arange(len(table))
    if keys.frequency == "daily":
        if first.day_name() in ("Saturday", "Sunday"):
            raise InputError(f"{table.path}: daily rows are weekdays. Move `first_date` to one.")
        days = np.busday_offset([first.date()], steps)
    elif keys.frequency == "weekly":
        days = np.datetime64(first.date()) + 7 * steps
    else:
        months = np.datetime64(first.date(), "M") + _MONTHS[str(keys.frequency)] * steps
        days = (months + 1).astype("datetime64[D]") - 1
    if days[-1] > np.datetime64(_today()):
        raise InputError(
            f"{table.path}: {len(days):,} {keys.frequency} rows from {days[0]} end in the future, "
            f"on {days[-1]}. Set an earlier `first_date`, or check `frequency`."
        )
    message = (
        f"{table.path.name} has no dates. Its rows are taken as {keys.frequency}, oldest first, "
        f"from {days[0]} to {days[-1]}."
    )
    return pd.DatetimeIndex(days.astype("datetime64[us]")), [Notice("counted-date", message)]


def check_future(
    table: RawTable, first_row: Callable[[pd.Timestamp], int], values: pd.DataFrame
) -> list[Notice]:
    """Refuse a value after today, unless it is for a week or month that is dated by its end."""
    today = pd.Timestamp(_today())
    ahead = values.loc[values.index > today].dropna(how="all").index
    if ahead.empty:
        return []
    steps = np.diff(values.index[values.index <= ahead[0]]) / np.timedelta64(1, "D")
    period = np.median(steps[:-1]) if len(steps) > 1 else 0
    if len(ahead) == 1 and period >= 7 and steps[-1] < 1.5 * period:
        message = (
            f"The last row of {table.path.name} is dated {ahead[0]:%Y-%m-%d}, so its period is "
            "not over. It counts as a whole one: set `end` to leave it out."
        )
        return [Notice("open-period", message)]
    raise InputError(
        f"{table.where(first_row(ahead[0]))}: {ahead[0]:%Y-%m-%d} is in the future. "
        "Correct the date or remove the row. If years have two digits, write all four: 00 to 68 "
        "are read as 2000 to 2068. If the year comes first, set `date_format`."
    )


def _today() -> dt.date:
    """Today in the easternmost time zone, UTC+14, so that no market's today is in the future."""
    return (dt.datetime.now(dt.UTC) + dt.timedelta(hours=14)).date()


def _formatted(table: RawTable, column: int, form: str) -> pd.DatetimeIndex:
    (codes, distinct), days = table.coded(column), []
    for code, text in enumerate(distinct.to_pylist()):
        try:
            days.append(dt.datetime.strptime(text, form).date())
        except ValueError:
            where = table.where(int(np.argmax(codes == code)))
            raise InputError(
                f"{where}: {text!r} does not fit {form!r}. Correct it or `date_format`."
            ) from None
    dates = pd.DatetimeIndex(np.array(days, "datetime64[us]")[codes])
    if re.search("%[djwuaA]", form):
        return dates
    # As without the key, a month or a year stands for its last day.
    return dates + (pd.offsets.MonthEnd(0) if re.search("%[mbB]", form) else pd.offsets.YearEnd(0))


def _from_unix_time(
    table: RawTable, column: int, zone: str | None
) -> tuple[pd.DatetimeIndex, list[Notice]]:
    cells = table.cells(column)
    for row in np.flatnonzero(~matches(cells, UNIX_TIME))[:1]:
        found = cells[row].as_py()
        raise InputError(f"{table.where(row)}: expected Unix time, as above, got {found!r}.")
    digits = pc.replace_substring_regex(cells, r"^(\d{9,10})(?:\.\d+|(?:\d{3})*)$", r"\1")
    seconds = np.asarray(digits.cast("int64"))
    times = pd.DatetimeIndex(seconds.astype("datetime64[s]"), tz="UTC")
    if zone is None and (late := times.hour >= _MIDNIGHT_IN_TOKYO).any():
        row = int(late.argmax())
        raise InputError(
            f"{table.where(row)}: the Unix time {cells[row]} is {times[row]:%Y-%m-%d %H:%M} in "
            "UTC, and the next day further east. Set `timezone` to the exchange's, such as "
            '"America/New_York".'
        )
    days = times.tz_convert(zone or "UTC").tz_localize(None).normalize().as_unit("us")
    message = (
        f"{table.path.name} has numbers for dates, read as Unix time in UTC: {cells[0]} is "
        f"{days[0]:%Y-%m-%d}. If that is wrong, set `timezone` or `date_format`."
    )
    return days, [] if zone else [Notice("serial-date", message)]


def _swap(days: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """With day and month exchanged wherever that gives a date."""
    day, month = np.asarray(days.day), np.asarray(days.month)
    months = days.to_numpy().astype("datetime64[Y]").astype("datetime64[M]") + (day - 1)
    return pd.DatetimeIndex(np.where(day <= 12, months.astype("datetime64[D]") + month - 1, days))


def _find_swapped(days: pd.DatetimeIndex) -> Mask:
    """Which distinct dates, in the file's order, only make sense with day and month swapped."""
    swapped, is_sure = _swap(days), np.asarray(days.day > 12)
    is_open = np.asarray(swapped != days)
    on_weekend = np.asarray(days.day_of_week > 4)
    # Swapped dates land on weekends 2 times in 7. That shows even in rows that were then sorted.
    if (
        is_sure.sum() >= _ENOUGH_WEEKDAYS
        and on_weekend.sum() >= max(2, is_open.sum() / 7)
        and not (swapped.day_of_week > 4).any()
    ):
        return is_open
    if is_sure.sum() < 2 or days.is_monotonic_increasing or days.is_monotonic_decreasing:
        return np.zeros(len(days), dtype=bool)
    return is_open & _out_of_place(_numbers(days), _numbers(swapped), is_sure)


def _numbers(days: pd.DatetimeIndex) -> NDArray[np.float64]:
    return days.to_numpy().astype("datetime64[D]").astype(np.float64)


def _out_of_place(days: NDArray[np.float64], swapped: NDArray[np.float64], is_sure: Mask) -> Mask:
    """The dates that are in order with their neighbours after the 12th only once swapped."""
    rising = np.mean(np.diff(days[is_sure]) > 0)
    if max(rising, 1 - rising) < _NEARLY_IN_ORDER:
        return np.zeros(len(days), dtype=bool)
    sign = 1 if rising > 0.5 else -1
    days, swapped = sign * days, sign * swapped
    sure = pd.Series(days).where(is_sure)
    before = sure.ffill().fillna(sure.bfill() - _NEAR_DAYS).to_numpy()
    after = sure.bfill().fillna(sure.ffill() + _NEAR_DAYS).to_numpy()
    is_near = after - before <= 2 * _NEAR_DAYS
    fits, would_fit = ((before < each) & (each < after) for each in (days, swapped))
    wrong: Mask = is_near & ~fits & would_fit
    # If swapping every date puts all in order, then those that fit either way were swapped too.
    return ~is_sure if wrong.any() and (np.diff(swapped) > 0).all() else wrong
