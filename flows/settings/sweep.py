"""The `[sweep]` table."""

from flows.settings.table import Table


class Sweep(Table):
    """A grid of settings, and where its trials run."""
