"""One ticker's finished bars, and when they need asking for again."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

COLUMNS = ["adjusted", "quote", "split", "dividend"]
# Two weeks, because Yahoo can adjust its history days after the event.
OVERLAP_BARS = 10
# Yahoo computes in single precision, so two replies can differ in the seventh digit.
SAME_PRICE = 2e-6


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


@dataclass(frozen=True, eq=False)
class History:
    """Bars in the ticker's own currency.

    Attributes:
        bars: Local dates by `COLUMNS`, which mean what the tables of a `Panel` do.
        fetched: When Yahoo was last asked.
        expires: No further bar can be finished before this time.
    """

    bars: pd.DataFrame
    currency: str
    fetched: pd.Timestamp
    expires: pd.Timestamp

    def is_current(self, end: dt.date | None) -> bool:
        """Whether Yahoo can have nothing to add to a study that ends on `end`."""
        is_covered = end is not None and pd.Timestamp(end) < self.bars.index[-1]
        return is_covered or self.fetched <= now() < self.expires

    @property
    def overlap(self) -> pd.DataFrame:
        return self.bars.iloc[-OVERLAP_BARS:]

    def extended(self, recent: Self) -> Self | None:
        """Append `recent`, which starts with the overlap. None if the past has changed."""
        last = self.bars.index[-1]
        again, new = recent.bars.loc[:last], recent.bars[recent.bars.index > last]
        is_unchanged = (
            recent.currency == self.currency
            and again.index.equals(self.overlap.index)
            and np.allclose(again, self.overlap, rtol=SAME_PRICE, atol=0, equal_nan=True)
            and new[["split", "dividend"]].isna().all(axis=None)
        )
        return replace(recent, bars=pd.concat([self.bars, new])) if is_unchanged else None

    def between(self, start: dt.date | None, end: dt.date | None) -> Self:
        first, last = (pd.Timestamp(day) if day else None for day in (start, end))
        return replace(self, bars=self.bars.loc[first:last])
