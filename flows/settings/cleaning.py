"""The keys of `[data]` that say how values are checked and aligned."""

from flows.settings.table import Table


class Cleaning(Table):
    """How a table is checked and aligned, whatever its source."""
