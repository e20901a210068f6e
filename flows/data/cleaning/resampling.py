"""Keep one row for each week or month."""

from calendar import SATURDAY, SUNDAY
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.cleaning.tables import Mask, days_of, keep_rows, noted, spacing
from flows.data.panel import Panel
from flows.settings import Cleaning, Kind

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
    # Where Sunday is a working day and Saturday is not, Sunday opens the week.
    week = "W-SAT" if SUNDAY in dates.day_of_week and SATURDAY not in dates.day_of_week else "W-SUN"
    periods = dates.to_period(week if frequency == "weekly" else "M")
    kept = ~periods.duplicated(keep="last")
    if kept.all():
        return panel
    resampled = keep_rows(table, kept, kind)
    for asset in resampled.columns[resampled.isna().all()]:
        raise InputError(
            f"data.resample: {asset} has no {frequency} value, since its data covers no period to "
            "the end. Leave it out with data.tickers, or remove the key."
        )
    notices = (*_short_periods(dates, periods, kind), *_lost_endings(table, kept))
    return noted(replace(panel, table=resampled), notices)


def _short_periods(
    dates: pd.DatetimeIndex, periods: pd.PeriodIndex, kind: Kind
) -> Iterator[Notice]:
    def trades_in(days: pd.DatetimeIndex) -> bool:
        return bool(days.day_of_week.isin(dates.day_of_week).any())

    first, last = dates[0].date(), dates[-1].date()
    if kind != "prices" and trades_in(pd.date_range(periods[0].start_time, first)[:-1]):
        message = f"The data starts on {first}, within a period: the first return covers a part."
        yield Notice("short-period", message, date=first)
    if trades_in(pd.date_range(last, periods[-1].end_time)[1:]):
        message = f"The data ends on {last}, within a period: the last return covers a part."
        yield Notice("short-period", message, date=last)


def _lost_endings(table: pd.DataFrame, kept: Mask) -> Iterator[Notice]:
    """A delisted asset's last days are often its worst, so their loss must be known."""
    days = days_of(table)
    last_rows = len(table) - 1 - table.notna().to_numpy()[::-1].argmax(axis=0)
    for asset, row in zip(table.columns, last_rows, strict=True):
        if not kept[row]:
            message = (
                f"{asset} ends on {days[row]}, before its period does: "
                "resampling leaves out its moves in that period."
            )
            yield Notice("short-period", message, asset, days[row])
