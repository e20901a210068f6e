"""Check a panel, put its assets on one calendar, and record every change."""

from dataclasses import replace

import pandas as pd

from drcore import InputError
from flows.data.cleaning.adjustments import check_adjustments
from flows.data.cleaning.alignment import align, drop_empty_rows
from flows.data.cleaning.events import move_events
from flows.data.cleaning.faults import flag_faults, flag_missing_rows
from flows.data.cleaning.periods import already_resampled, flag_mixed_frequencies, match_periods
from flows.data.cleaning.reindexing import put_on_dates
from flows.data.cleaning.resampling import resample
from flows.data.cleaning.units import check_units
from flows.data.cleaning.values import check_values
from flows.data.panel import Panel
from flows.study import Cleaning, Kind

__all__ = ["clean"]


def clean(panel: Panel, kind: Kind, settings: Cleaning, benchmark: str | None = None) -> Panel:
    """The checked and aligned panel, with a notice for all that was changed or looks wrong.

    Args:
        benchmark: A column that is no asset. It is put on the assets' dates, and adds none.
    """
    columns = list(panel.table.columns)
    assets = [name for name in columns if name != benchmark]
    check_values(panel.only(assets), kind)
    coarse = already_resampled(panel.table[assets], settings.resample)
    reindexed = coarse if benchmark is None else [*coarse, benchmark]
    leading = panel.without(reindexed)
    start = pd.Timestamp(leading.table.index[0])
    cleaned = match_periods(flag_missing_rows(_check_histories(leading, kind, settings)))
    cleaned = resample(align(cleaned, kind, settings), kind, settings)
    cleaned = _align_events(flag_mixed_frequencies(cleaned, leading.table, settings), start)
    dates = pd.DatetimeIndex(cleaned.table.index)
    for name in reindexed:
        own = replace(panel.only([name]), notices=())
        check_values(own, kind)
        own = _check_histories(replace(own, table=own.table.dropna()), kind, settings)
        own = put_on_dates(own, dates, kind, settings, is_benchmark=name == benchmark)
        if own.table[name].isna().all():
            raise InputError(
                f"data: {name} has no value on the other assets' dates, from {dates[0]:%Y-%m-%d} "
                f"to {dates[-1]:%Y-%m-%d}. Leave it out, or give it data for those dates."
            )
        cleaned = cleaned.beside(_align_events(own, start))
    return cleaned.only(columns) if reindexed else cleaned


def _check_histories(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """Faults are sought before filling, which would look like stale prices."""
    panel = check_units(drop_empty_rows(panel), kind, settings)
    panel, explained = check_adjustments(panel, kind, settings.on_bad_adjustment)
    return flag_faults(panel, kind, settings.on_spike, explained)


def _align_events(panel: Panel, start: pd.Timestamp) -> Panel:
    """Put the events and the quotes on the table's rows."""
    panel = move_events(panel, start)
    if panel.quotes is None:
        return panel
    return replace(panel, quotes=panel.quotes.reindex_like(panel.table))
