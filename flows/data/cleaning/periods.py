"""Assets whose rows are weeks, months, quarters or years, however each source dates them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import Notice
from drcore.calendar import PERIODS, frequency, mixed_frequencies
from drcore.checks import listing
from flows.data.cleaning.tables import Mask, Rows
from flows.data.panel import Panel
from flows.study import Cleaning

_FINEST_FIRST = list(PERIODS)
# Fewer values than this may lie a week or a month apart by chance.
_FEWEST_VALUES = 3


def match_periods(panel: Panel) -> Panel:
    """Join the rows that date one period differently, as 31 October and Friday the 30th do.

    The joined row has the latest of their dates, so no value is known before its own.
    """
    table = panel.table
    period = _finest(_frequencies(table))
    if period in (None, "daily"):
        return panel
    periods = pd.DatetimeIndex(table.index).to_period(PERIODS[period])
    has_one_value_each = table.notna().groupby(periods).transform("sum").le(1).all(axis=1)
    dates = table.index.to_series()
    joined = dates.groupby(periods).transform("max").where(has_one_value_each, dates)
    moved = dates[joined != dates]
    if moved.empty:
        return panel

    def join(part: pd.DataFrame) -> pd.DataFrame:
        return part.reindex(table.index).groupby(joined).last()

    first = moved.iloc[0]
    message = (
        f"The assets date their {period} values differently, as on {first:%Y-%m-%d} and "
        f"{joined[first]:%Y-%m-%d}. The values of one period share a row, under its latest date."
    )
    quotes = None if panel.quotes is None else join(panel.quotes)
    panel = replace(panel, table=join(table), quotes=quotes)
    return panel.with_notices([Notice("matched-periods", message, date=first.date())])


def already_resampled(table: pd.DataFrame, period: str | None) -> list[str]:
    """The assets that have one value in each `period`, while others have more."""
    found = _frequencies(table) if period else {}
    if _finest(found) == period:
        return []
    return [asset for asset, own in found.items() if own == period]


def flag_mixed_frequencies(panel: Panel, given: pd.DataFrame, settings: Cleaning) -> Panel:
    """Name rows whose frequency changes, and the assets that were `given` fewer than the rest."""
    notices = mixed_frequencies(pd.DatetimeIndex(panel.table.index))
    found = _frequencies(given)
    finest = settings.resample or _finest(found)
    for period in _FINEST_FIRST[_FINEST_FIRST.index(finest) + 1 :] if finest else ():
        if assets := [asset for asset, own in found.items() if own == period]:
            remedy = "Leave them out with data.tickers."
            if period in ("weekly", "monthly"):
                remedy = f'Set data.resample = "{period}".'
            message = (
                f"The values of {listing(assets)} are {period}, among {finest} rows: the rows "
                f"between count as gaps. {remedy}"
            )
            notices.append(Notice("mixed-frequency", message))
    return panel.with_notices(notices)


def _frequencies(table: pd.DataFrame) -> dict[str, str | None]:
    """Each asset's own frequency. Assets with the same dates are judged once."""
    dates, present = pd.DatetimeIndex(table.index), table.notna().to_numpy().T
    by_dates: dict[bytes, str | None] = {}
    found: dict[str, str | None] = dict.fromkeys(table.columns.tolist(), "daily")
    for column in np.flatnonzero(~_mostly_daily(dates, present)).tolist():
        own = present[column]
        if (key := np.packbits(own).tobytes()) not in by_dates:
            by_dates[key] = frequency(dates[own]) if own.sum() >= _FEWEST_VALUES else None
        found[table.columns[column]] = by_dates[key]
    return found


def _mostly_daily(dates: pd.DatetimeIndex, present: Mask) -> Mask:
    """The assets whose values mostly follow by the next weekday, found without a median each."""
    days = dates.to_numpy().astype("datetime64[D]")
    is_next = (np.busday_count(days[:-1], days[1:]) < 2) & (
        np.diff(dates.to_numpy()) >= np.timedelta64(1, "D")
    )
    steps = _count(present[:, :-1] & present[:, 1:] & is_next)
    values = _count(present)
    return (values >= _FEWEST_VALUES) & (2 * steps > values - 1)


def _count(flags: Mask) -> Rows:
    """The true flags in each row, eight at a time."""
    return np.asarray(np.bitwise_count(np.packbits(flags, axis=1)).sum(axis=1, dtype=np.intp))


def _finest(frequencies: dict[str, str | None]) -> str | None:
    return next((period for period in _FINEST_FIRST if period in frequencies.values()), None)
