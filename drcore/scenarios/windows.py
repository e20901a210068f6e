"""Rolling and expanding windows over a history in which assets come and go."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drcore.arrays import Floats, Ints, Mask


class Window(NamedTuple):
    """All that a decision may know: read-only returns that end on its date, for complete assets."""

    returns: Floats
    assets: Ints  # positions among all the assets; the same object while they stay the same
    days: "np.ndarray[Any, Any]"
    benchmark: Floats | None = None  # its return on each row, or NaN

    def dates(self) -> pd.DatetimeIndex:
        """The date of each row."""
        return pd.DatetimeIndex(self.days)


class Windows:
    """Cuts windows from a history. A window is a view, not a copy.

    An asset is eligible once its latest returns, without a gap, fill a rolling window or number
    `min_window`. An expanding window is all the rows that the eligible assets share, so a late
    listing shortens it: the alternative is to invent returns for the years before it traded.
    """

    def __init__(
        self,
        returns: Floats,
        dates: pd.DatetimeIndex,
        length: int | None,
        members: Mask | None,
        min_window: int = 1,
        benchmark: Floats | None = None,
    ) -> None:
        """`length` is None for an expanding window. `members` says who is eligible on each row."""
        self._members, self._benchmark = members, benchmark
        self._returns = returns.view()
        self._returns.flags.writeable = False
        self._dates = dates.to_numpy()
        self._length = length
        self._needed = length or min_window
        self._origin = 0  # the first row of an expanding window
        self._assets = np.arange(returns.shape[1])
        self._last_missing = np.full(returns.shape[1], -1)
        self._complete = members is None and not np.isnan(returns).any()
        self._seen = 0
        self._block, self._block_start = self._returns[:0], 0

    def ending_at(self, row: int) -> Window:
        """The window whose last row is `row`. Rows must be asked for in order."""
        if not self._complete:
            self._update_assets(row)
        first = self._origin if self._length is None else row + 1 - self._length
        returns = self._returns[first : row + 1]
        if len(self._assets) < returns.shape[1]:
            returns = self._of_complete_assets(first, row + 1)
        benchmark = None if self._benchmark is None else self._benchmark[first : row + 1]
        return Window(returns, self._assets, self._dates[first : row + 1], benchmark)

    def _of_complete_assets(self, first: int, stop: int) -> Floats:
        """Their columns are gathered two windows at a time, which serves the next windows too."""
        if stop > self._block_start + len(self._block):
            rows = self._returns[first : 2 * stop - first]
            self._block, self._block_start = rows.take(self._assets, axis=1), first
            self._block.flags.writeable = False
        return self._block[first - self._block_start : stop - self._block_start]

    def _update_assets(self, row: int) -> None:
        missing = np.isnan(self._returns[self._seen : row + 1])
        if missing.any():
            latest = row - missing[::-1].argmax(axis=0)
            self._last_missing = np.where(missing.any(axis=0), latest, self._last_missing)
        self._seen = row + 1
        eligible = row - self._last_missing >= self._needed
        assets = np.flatnonzero(
            eligible if self._members is None else eligible & self._members[row]
        )
        origin = 0 if self._length else int(self._last_missing[assets].max(initial=-1)) + 1
        if origin != self._origin or not np.array_equal(assets, self._assets):
            self._origin = origin
            self._assets, self._block, self._block_start = assets, self._returns[:0], 0
