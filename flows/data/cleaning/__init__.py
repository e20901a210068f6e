"""Check a panel, put its assets on one calendar, and record every change."""

from dataclasses import replace

from flows.data.cleaning import values
from flows.data.panel import Panel
from flows.settings import Cleaning, Kind

__all__ = ["clean"]


def clean(panel: Panel, kind: Kind, settings: Cleaning) -> Panel:
    """The checked and aligned panel, with a notice for all that was changed or looks wrong."""
    table, notices = values.clean(panel.table, kind)
    return replace(panel, table=table, notices=(*panel.notices, *notices))
