"""Keep one row for each week or month."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.calendar import decision_rows, period_starts
from flows.data.cleaning.tables import Mask, days_of, keep_rows, spacing
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

# Rows usually further apart than this many days are coarser than the period, holidays or not.
LONGEST_STEP_DAYS = {"weekly": 10, "monthly": 45}


def resample(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """Each period's last row, under its real date. An unfinished last period is kept."""
    table, frequency = panel.table, settings.resample
    if frequency is None or len(table) == 1:
        return panel
    if (step := np.median(spacing(table))) > LONGEST_STEP_DAYS[frequency]:
        raise InputError(
            f"data.resample: rows are usually {step:g} days apart, so they cannot be made "
            f"{frequency}. Remove the key."
        )
    dates = pd.DatetimeIndex(table.index)
    kept = np.zeros(len(dates), dtype=bool)
    kept[decision_rows(dates, frequency, 0)] = kept[-1] = True
    if kept.all():
        return panel
    resampled = keep_rows(table, kept, kind)
    for asset in resampled.columns[resampled.isna().all()]:
        raise InputError(
            f"data.resample: {asset} has no {frequency} value, since its data covers no period to "
            "the end. Leave it out with data.tickers, or remove the key."
        )
    notices = (*_short_periods(dates, frequency, kind), *_truncated_histories(panel, kept))
    return replace(panel, table=resampled).with_notices(notices)


def _short_periods(dates: pd.DatetimeIndex, frequency: str, kind: Kind) -> Iterator[Notice]:
    def trades_in(days: pd.DatetimeIndex) -> bool:
        return bool(days.day_of_week.isin(dates.day_of_week).any())

    first, last, starts = dates[0].date(), dates[-1].date(), period_starts(dates, frequency)
    end = starts[-1] + (pd.offsets.Day(6) if frequency == "weekly" else pd.offsets.MonthEnd())
    if kind != "prices" and trades_in(pd.date_range(starts[0], first)[:-1]):
        message = f"The data starts on {first}, within a period: the first return covers a part."
        yield Notice("short-period", message, date=first)
    if trades_in(pd.date_range(last, end)[1:]):
        message = f"The data ends on {last}, within a period: the last return covers a part."
        yield Notice("short-period", message, date=last)


def _truncated_histories(panel: Panel, kept: Mask) -> Iterator[Notice]:
    """Name the assets whose last moves are left out: before a delisting, often their worst."""
    table, days, ends = panel.table, days_of(panel.table), np.flatnonzero(kept)
    last_rows = len(table) - 1 - panel.observed.notna().to_numpy()[::-1].argmax(axis=0)
    for asset, row in zip(table.columns, last_rows, strict=True):
        if np.isnan(table[asset].iloc[ends[ends.searchsorted(row)]]):
            message = (
                f"{asset} ends on {days[row]}, before its period does: "
                "resampling leaves out its moves in that period."
            )
            yield Notice("short-period", message, asset, days[row])
