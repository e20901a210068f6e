"""Put a series, such as a benchmark, on the assets' dates, without adding dates of its own."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import Notice
from drcore.calendar import PERIODS, frequency
from flows.data.cleaning.alignment import MAX_FILLED_PRICES, fill_gaps, fill_limit
from flows.data.cleaning.faults import LONGEST_CLOSURE_DAYS
from flows.data.cleaning.tables import Floats, unit
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

# A benchmark that stops is not carried forward for longer than a weekend with a holiday.
_LONG_WEEKEND = pd.Timedelta(days=3)


def put_on_dates(
    panel: Panel, dates: pd.DatetimeIndex, kind: Kind, settings: Cleaning, *, is_benchmark: bool
) -> Panel:
    """One column on `dates`: its last price up to each, or its returns since the one before."""
    name, given = panel.table.columns[0], pd.DatetimeIndex(panel.table.index)
    own = _dated_like(given, dates)
    values = _on_dates(panel.table[name].to_numpy(dtype=float), own, dates, kind)
    needed, limit = np.logical_or.accumulate(~np.isnan(values)), fill_limit(kind, settings)
    if is_benchmark:
        needed &= dates <= own[-1] + _LONG_WEEKEND
        # Fill its holidays even in a table of returns: no strategy holds the benchmark.
        limit = MAX_FILLED_PRICES if settings.max_fill is None else limit
    placed = replace(panel, table=pd.DataFrame({name: values}, dates))
    if not own.equals(given) and panel.quotes is not None:
        placed = replace(placed, quotes=panel.quotes.reindex(given).groupby(own).last())
    placed = fill_gaps(placed, needed[:, None], kind, limit)
    return placed.with_notices(_notices(name, own, dates, is_benchmark))


def _dated_like(own: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move each weekly or coarser date to the one of `dates` that lies in the same period."""
    period = frequency(own)
    if period in (None, "daily") or period != frequency(dates):
        return own
    periods = own.to_period(PERIODS[period])
    theirs = dates.to_series().groupby(dates.to_period(PERIODS[period])).last().reindex(periods)
    stays = periods.duplicated(keep=False) | theirs.isna().to_numpy()
    return pd.DatetimeIndex(np.where(stays, own, theirs))


def _on_dates(values: Floats, own: pd.DatetimeIndex, dates: pd.DatetimeIndex, kind: Kind) -> Floats:
    """NaN on a date that has no recent value since the date before."""
    # The first date has none before it: take the usual distance.
    bounds = dates.insert(0, dates[0] - _usual_step(dates))
    counts = own.searchsorted(bounds, side="right")
    starts, stops = counts[:-1], counts[1:]
    oldest = _usual_step(own) + pd.Timedelta(days=LONGEST_CLOSURE_DAYS)
    is_known = (stops > starts) & (dates - own[stops - 1] <= oldest)
    placed = np.where(is_known, values[stops - 1], np.nan)
    if kind != "prices":
        for row in np.flatnonzero(is_known & (stops - starts > 1)):
            growth = np.prod(1 + values[starts[row] : stops[row]] / unit(kind))
            placed[row] = (growth - 1) * unit(kind)
        placed[bounds[:-1] < own[0] - oldest] = np.nan  # it began within that period
    return placed


def _usual_step(dates: pd.DatetimeIndex) -> pd.Timedelta:
    return pd.Timedelta(np.median(np.diff(dates))) if len(dates) > 1 else pd.Timedelta(days=1)


def _notices(
    name: str, own: pd.DatetimeIndex, dates: pd.DatetimeIndex, is_benchmark: bool
) -> list[Notice]:
    notices = []
    if frequency(own) != frequency(dates) and len(dates) > 1 and dates.is_month_start.all():
        message = (
            f"The assets' rows are dated on the first of the month, so {name} is measured up to "
            "that day. If they stand for the month that follows, date them at its end."
        )
        notices.append(Notice("matched-periods", message, name))
    if not is_benchmark and (beyond := own[(own < dates[0]) | (own > dates[-1])]).size:
        message = (
            f"{name} has {len(beyond)} values before or after the dates of the assets that are "
            "resampled: they are left out."
        )
        notices.append(Notice("short-period", message, name, beyond[0].date()))
    return notices
