"""Check a panel, put its assets on one calendar, and record every change."""

from dataclasses import replace

import pandas as pd

from flows.data.cleaning.alignment import align, drop_empty_rows
from flows.data.cleaning.events import move_events
from flows.data.cleaning.faults import flag_faults
from flows.data.cleaning.resampling import resample
from flows.data.cleaning.units import settle_units
from flows.data.cleaning.values import check_values
from flows.data.panel import Panel
from flows.settings import Cleaning, Kind

__all__ = ["clean"]


def clean(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """The checked and aligned panel, with a notice for all that was changed or looks wrong."""
    start = pd.Timestamp(panel.table.index[0])
    check_values(panel, kind)
    panel = drop_empty_rows(panel)
    panel = settle_units(panel, kind, settings)
    panel = flag_faults(panel, kind)  # before filling, which would look like stale prices
    panel = align(panel, kind, settings)
    panel = resample(panel, kind, settings)
    panel = move_events(panel, start)
    if panel.quotes is None:
        return panel
    return replace(panel, quotes=panel.quotes.reindex_like(panel.table))
