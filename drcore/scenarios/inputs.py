"""Checking a user's table of returns over time."""

from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.calendar import as_local
from drcore.errors import InputError
from drcore.scenarios.windows import Window

_DOUBLING = 1.0  # returns that are all gains and typically this large are prices
# No asset gains this much in most of so many rows and never loses, but a price or 1 + r does.
_PRICE_LIKE, _FEWEST_ROWS = 0.5, 24


def whole_window(returns: pd.DataFrame) -> Window:
    """A table as one window. Rows that are numbered, not dated, all count as the same date."""
    if not isinstance(returns, pd.DataFrame) or returns.empty or not returns.columns.is_unique:
        raise InputError("returns: expected a DataFrame, dates by assets, with each asset once.")
    unusable = [
        asset
        for asset, column in returns.items()
        if column.dtype.kind not in "iuf" or column.hasnans
    ]
    if unusable:
        raise InputError(
            f"returns: column {checks.listing(unusable)} does not hold a number in every row. "
            "Drop those rows or assets."
        )
    matrix = returns.to_numpy(dtype=np.float64)
    check_returns(matrix, returns.index, returns.columns)
    days = np.zeros(len(matrix), "datetime64[s]")
    if returns.index.dtype.kind not in "iu":
        days = local_dates("returns", returns.index).to_numpy()
    return Window(matrix, np.arange(matrix.shape[1]), days)


def check_returns(matrix: Floats, rows: "pd.Index[Any]", assets: "pd.Index[Any]") -> None:
    """Refuse what cannot be simple, decimal returns. NaN passes."""
    impossible = (matrix < -1.0) | (matrix == np.inf)
    if impossible.any():
        row, column = np.argwhere(impossible)[0]
        raise InputError(
            f"returns: {assets[column]} on {checks.label_text(rows[row])} is "
            f"{matrix[row, column]:g}. Returns are finite and decimal, so never below -1."
        )
    _refuse_prices(matrix)
    _refuse_price_columns(matrix, assets)


def _refuse_prices(matrix: Floats) -> None:
    if (matrix <= 0.0).any():
        return
    values = matrix[~np.isnan(matrix)]
    if len(values) and (typical := np.median(values)) >= _DOUBLING:
        raise InputError(
            f"returns: every value is positive and the median is {typical:g}, so these look like "
            "prices. Pass prices.pct_change()."
        )


def _refuse_price_columns(matrix: Floats, assets: "pd.Index[Any]") -> None:
    """Prices among returns, beside a cash column, or below 1."""
    never_lose = np.flatnonzero(~(matrix < 0.0).any(axis=0))
    gains = matrix[:, never_lose]
    large, rows = (gains >= _PRICE_LIKE).sum(axis=0), np.isfinite(gains).sum(axis=0)
    if len(prices := never_lose[(rows >= _FEWEST_ROWS) & (2 * large > rows)]):
        raise InputError(
            f"returns: the values of {checks.listing(assets[prices])} are never negative and "
            f"mostly above {_PRICE_LIKE:g}, so they look like prices, or like 1 + r. "
            "Pass prices.pct_change()."
        )


def local_dates(name: str, index: "pd.Index[Any]") -> pd.DatetimeIndex:
    """Rising dates, as `as_local` gives them."""
    dates = as_local(index)
    if not isinstance(dates, pd.DatetimeIndex) or dates.hasnans:
        raise InputError(f"{name}: every row needs a date as its label. See pandas.to_datetime.")
    if len(backwards := np.flatnonzero(dates[1:] <= dates[:-1])):
        earlier, later = (checks.label_text(dates[backwards[0] + step]) for step in (0, 1))
        raise InputError(f"{name}: dates must rise, but {later} follows {earlier}.")
    return dates
