"""From the rows of a long table to dates by assets, with one value for each date and asset."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flows.data.files import rows
from flows.data.tables import RawTable
from flows.data.tables.grid import Positions

Floats = NDArray[np.float64]

# Rows are placed so many at a time: a position for every row would double the memory.
_BATCH = 1 << 16


@dataclass(frozen=True, eq=False)
class Pivot:
    """The date of each row of a table, and its asset as a position in `assets`."""

    table: RawTable
    days: pd.DatetimeIndex
    codes: NDArray[np.signedinteger[Any]]
    assets: pd.Index

    @cached_property
    def index(self) -> pd.DatetimeIndex:
        """The distinct dates, in order."""
        return self.days.unique().sort_values()

    @property
    def size(self) -> int:
        return len(self.index) * len(self.assets)

    @cached_property
    def repeats(self) -> int:
        """The rows whose date and asset an earlier row has."""
        is_taken = np.zeros(self.size, dtype=bool)
        for _, slots in self._slots(_BATCH):
            is_taken[slots] = True
        return len(self.days) - int(np.count_nonzero(is_taken))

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

    def _slots(self, step: int) -> Iterator[tuple[slice, Positions]]:
        """Batches of rows, and where each row's value belongs among all of them."""
        if not len(self.index):
            return
        # A look-up by the days since the first is far quicker than a search.
        day = np.timedelta64(1, "D") // np.timedelta64(1, self.days.unit)
        ticks, known = self.days.to_numpy().view(np.int64), self.index.to_numpy().view(np.int64)
        offsets = (known - known[0]) // day
        row_of = np.zeros(offsets[-1] + 1, dtype=np.int64)
        row_of[offsets] = np.arange(len(known))
        for start in range(0, len(ticks), step):
            batch = slice(start, start + step)
            columns = self.codes[batch].astype(np.int64)
            yield batch, columns * len(known) + row_of.take((ticks[batch] - known[0]) // day)

    def _describe(self, row: int) -> str:
        return f"{self.days[row]:%Y-%m-%d} of {self.assets[self.codes[row]]}"
