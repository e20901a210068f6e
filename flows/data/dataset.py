"""The checked data of a study."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np
import pandas as pd

from drcore import Notice
from flows.settings import Kind


@dataclass(frozen=True, eq=False)
class Dataset:
    """Dates x assets in the units of `kind`, NaN where an asset has no value."""

    table: pd.DataFrame
    kind: Kind
    notices: tuple[Notice, ...] = ()

    def returns(self) -> pd.DataFrame:
        """Simple decimal returns. Prices give one row fewer."""
        if self.kind == "prices":
            return (self.table / self.table.shift() - 1).iloc[1:]
        return self.table / 100 if self.kind == "percent" else self.table

    def coverage(self) -> list[dict[str, str | int]]:
        """For each asset, its first and last date and its number of values."""
        dates = {str(asset): values.dropna().index for asset, values in self.table.items()}
        return [
            {
                "ticker": asset,
                "first": f"{index[0]:%Y-%m-%d}",
                "last": f"{index[-1]:%Y-%m-%d}",
                "rows": len(index),
            }
            for asset, index in dates.items()
        ]

    def sha256(self) -> str:
        """A hash of the kind, names, dates and values, whatever file they came from."""
        dates = pd.DatetimeIndex(self.table.index).strftime("%Y-%m-%d")
        labels = json.dumps([self.kind, list(self.table.columns), list(dates)])
        values = self.table.to_numpy(dtype="<f8")
        # NaN has many bit patterns; hash one of them.
        cells = np.where(np.isnan(values), np.nan, values).tobytes(order="C")
        return hashlib.sha256(labels.encode() + cells).hexdigest()
