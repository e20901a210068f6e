"""The checked data of a study."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from drcore import Notice
from flows.data.groups import Members
from flows.data.panel import Panel
from flows.study import Kind


@dataclass(frozen=True, eq=False)
class Dataset:
    """Everything that a backtest or a rebalance reads.

    Attributes:
        panel: Clean and aligned, in the units of `kind`. It has the assets and any benchmark.
        assets: The columns that strategies may hold, with `CASH` if the study adds it.
        risk_free: An annual rate, or the return of cash on each date.
        universe: Whether each asset is a member on each date, if the study says.
        groups: The assets in each group of the study's file, if it has one.
        weights: The table of each strategy that is one. It is no part of `sha256`.
    """

    panel: Panel
    kind: Kind
    assets: tuple[str, ...]
    risk_free: "float | pd.Series[float]" = 0.0
    universe: pd.DataFrame | None = None
    groups: Members | None = None
    weights: Mapping[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        return self.panel.table

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.panel.notices

    @cached_property
    def all_returns(self) -> pd.DataFrame:
        return to_returns(self.table, self.kind)

    @cached_property
    def filled(self) -> pd.DataFrame:
        """True where a row of `all_returns` ends on a price that was filled in, not observed.

        A resampled row has the price of its own date. A price that was converted at an earlier
        day's exchange rate counts as observed, since the asset did trade.
        """
        return self.panel.is_filled.loc[self.all_returns.index]

    def returns(self) -> pd.DataFrame:
        """The assets' returns."""
        return self.all_returns[list(self.assets)]

    def coverage(self) -> list[dict[str, str | int]]:
        """For each column: its dates, its values, the rows missing between, and its origin."""
        coverage: list[dict[str, str | int]] = []
        # Rows that were filled after a column's last value do not lengthen its history.
        listed = self.table.notna() & self.panel.observed.bfill().notna()
        for ticker, present in zip(self.table, listed.to_numpy().T, strict=True):
            rows = np.flatnonzero(present)
            coverage.append(
                {
                    "ticker": str(ticker),
                    "first": f"{self.table.index[rows[0]]:%Y-%m-%d}",
                    "last": f"{self.table.index[rows[-1]]:%Y-%m-%d}",
                    "rows": len(rows),
                    "missing": int(rows[-1] - rows[0]) + 1 - len(rows),
                    "column": self.panel.origins.get(str(ticker), ""),
                }
            )
        return coverage

    def sha256(self) -> str:
        """A hash of the kind, names, dates, values and filled cells, whatever their file."""
        dates = pd.DatetimeIndex(self.table.index).strftime("%Y-%m-%d")
        labels = json.dumps([self.kind, list(self.table.columns), list(dates)])
        digest = hashlib.sha256(labels.encode())
        for part in (self.table, self.risk_free, self.universe):
            if isinstance(part, pd.DataFrame | pd.Series):
                values = part.to_numpy(dtype="<f8")
                # NaN has many bit patterns; hash one of them.
                digest.update(np.where(np.isnan(values), np.nan, values).tobytes(order="C"))
        digest.update(np.flatnonzero(self.filled.to_numpy()).astype("<i8").tobytes())
        if self.groups is not None:
            digest.update(json.dumps(self.groups).encode())
        return digest.hexdigest()


def to_returns(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """Simple decimal returns. Prices give one row fewer, and a price after a gap bears its jump."""
    if kind == "prices":
        return (table / table.ffill().shift() - 1).iloc[1:]
    return table / 100 if kind == "percent" else table
