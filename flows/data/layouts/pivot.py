"""From the rows of a long table to dates by assets, with one value for each date and asset."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flows.data.layouts import rows
from flows.data.parsing import RawTable
from flows.data.parsing.grid import Positions, code_type

Floats = NDArray[np.float64]
Codes = NDArray[np.signedinteger[Any]]

# Rows are placed so many at a time: a position for every row would double the memory.
_BATCH = 1 << 16


@dataclass(frozen=True, eq=False)
class Pivot:
    """Each row's date as a position in `index`, and its asset as one in `assets`."""

    table: RawTable
    index: pd.DatetimeIndex
    assets: pd.Index
    day_codes: Codes
    asset_codes: Codes

    @classmethod
    def of(cls, table: RawTable, days: pd.DatetimeIndex, assets: pd.Index, codes: Codes) -> Self:
        # A look-up by the days since the first is far quicker than a search or a hash.
        day = np.timedelta64(1, "D") // np.timedelta64(1, days.unit)
        ticks = days.to_numpy().view(np.int64)
        first, last = (ticks.min() // day, ticks.max() // day) if len(ticks) else (0, -1)
        is_used = np.zeros(last - first + 1, dtype=bool)
        day_codes = np.empty(len(days), code_type(len(is_used)))
        for batch in _batches(len(days), _BATCH):
            day_codes[batch] = since = ticks[batch] // day - first
            is_used[since] = True
        positions = is_used.cumsum() - 1
        for batch in _batches(len(days), _BATCH):
            day_codes[batch] = positions.take(day_codes[batch])
        index = pd.DatetimeIndex(
            ((np.flatnonzero(is_used) + first) * day).view(days.to_numpy().dtype)
        )
        return cls(table, index, assets, day_codes, codes)

    @property
    def size(self) -> int:
        return len(self.index) * len(self.assets)

    @cached_property
    def repeats(self) -> int:
        """The rows whose date and asset an earlier row has."""
        is_taken = np.zeros(self.size, dtype=bool)
        for _, slots in self._slots(_BATCH):
            is_taken[slots] = True
        return len(self.table) - int(np.count_nonzero(is_taken))

    def place(self, values: Floats) -> pd.DataFrame:
        if self.repeats:
            ((_, slots),) = self._slots(len(values))
            placed = rows.place(self.table, values, slots, self.size, self._describe)
        else:
            placed = np.full(self.size, np.nan)
            for batch, slots in self._slots(_BATCH):
                placed[slots] = values[batch]
        # Each asset's values lie together, since the checks go through them asset by asset.
        by_asset = placed.reshape(len(self.assets), len(self.index))
        return pd.DataFrame(by_asset.T, self.index, self.assets, copy=False)

    def first_row(self, day: pd.Timestamp) -> int:
        return int(np.argmax(self.day_codes == self.index.get_loc(day)))

    def _slots(self, step: int) -> Iterator[tuple[slice, Positions]]:
        """Batches of rows, and where each row's value belongs among all of them."""
        for batch in _batches(len(self.table), step):
            starts = self.asset_codes[batch].astype(np.int64) * len(self.index)
            yield batch, starts + self.day_codes[batch]

    def _describe(self, row: int) -> str:
        return f"{self.index[self.day_codes[row]]:%Y-%m-%d} of {self.assets[self.asset_codes[row]]}"


def _batches(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, count, step))
