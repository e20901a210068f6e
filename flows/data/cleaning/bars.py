"""Each asset's prices and events side by side, as plain arrays."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flows.data.cleaning.tables import Floats, Rows
from flows.data.panel import Panel

# The dates of a column of events, and its values.
_Events = tuple[NDArray[Any], Floats]


@dataclass(frozen=True)
class Bars:
    """One asset's priced rows. A row without an event has a split of 1 and a dividend of 0.

    Attributes:
        rows: The rows of the panel's table.
        closes: As traded if `has_closes`, and otherwise the only prices, `adjusted`, again.
    """

    rows: Rows
    adjusted: Floats
    closes: Floats
    splits: Floats
    dividends: Floats
    has_closes: bool
    lists_splits: bool
    lists_dividends: bool


def bars_of(panel: Panel) -> Iterator[tuple[str, Bars]]:
    """The assets whose source lists splits or dividends."""
    table = panel.table
    quotes = _columns(None if panel.quotes is None else panel.quotes.reindex(table.index))
    splits, dividends = _columns(panel.splits), _columns(panel.dividends)
    for asset, own in panel.own_events.items():
        for name, events in _columns(own).items():
            (splits if name == "split" else dividends)[asset] = events
    for asset, (dates, adjusted) in _columns(table).items():
        if asset not in splits and asset not in dividends:
            continue
        has_closes = asset in quotes and not np.isnan(quotes[asset][1]).all()
        closes = quotes[asset][1] if has_closes else adjusted
        rows = np.flatnonzero(~np.isnan(adjusted + closes))
        bars = Bars(
            rows,
            adjusted[rows],
            closes[rows],
            _on_dates(splits.get(asset), dates[rows], np.multiply),
            _on_dates(dividends.get(asset), dates[rows], np.add),
            has_closes,
            lists_splits=asset in splits,
            lists_dividends=asset in dividends,
        )
        yield asset, bars


def _columns(table: pd.DataFrame | None) -> dict[str, _Events]:
    if table is None:
        return {}
    dates, columns = table.index.to_numpy(), table.to_numpy(dtype=float).T
    return {name: (dates, column) for name, column in zip(table.columns, columns, strict=True)}


def _on_dates(events: _Events | None, dates: NDArray[Any], combine: np.ufunc) -> Floats:
    """An event on a day without a price counts on the next day with one."""
    placed = np.full(len(dates) + 1, combine.identity, dtype=float)
    if events is not None:
        days, values = events
        known = np.flatnonzero(values > 0)
        combine.at(placed, dates.searchsorted(days[known]), values[known])
    return placed[:-1]
