"""Refuse values that cannot be right, and put every gap on record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drcore import InputError, Notice
from flows.settings import Kind

# A week of daily rows covers any exchange's holidays; a longer gap is a halt or missing data.
MAX_FILLED_ROWS = 5
# No asset gains in every period and by over half in most of them: such "returns" are prices.
IMPLAUSIBLE_MEDIAN_RETURN = 0.5


def clean(table: pd.DataFrame, kind: Kind) -> tuple[pd.DataFrame, list[Notice]]:
    """The table without empty rows and with short price gaps filled, and a notice for each."""
    for asset in table.columns[table.isna().all()]:
        raise InputError(
            f"data: {asset} has no value between {table.index[0]:%Y-%m-%d} and "
            f"{table.index[-1]:%Y-%m-%d}. Leave it out with data.tickers, or widen the dates."
        )
    _check_values(table, kind)
    notices = [
        Notice("empty-row", f"No asset has a value on {day}: the row is left out.", date=day)
        for day in pd.DatetimeIndex(table.index[table.isna().all(axis=1)]).date
    ]
    table = table.dropna(how="all")
    dates = pd.DatetimeIndex(table.index).date
    values = table.to_numpy(dtype=float, copy=True)
    for asset, column in zip(table.columns, values.T, strict=True):
        for start, stop in _gaps(column):
            days = f"on {dates[start]}"
            if stop - start > 1:
                days = f"from {dates[start]} to {dates[stop - 1]}"
            if kind == "prices" and stop - start <= MAX_FILLED_ROWS:
                column[start:stop] = column[start - 1]
                label, outcome = "filled-price", "its last price is carried forward"
            else:
                label, outcome = "gap", "it counts as not trading until it has a full window again"
            message = f"{asset} has no value {days}: {outcome}."
            notices.append(Notice(label, message, asset=asset, date=dates[start]))
    return pd.DataFrame(values, index=table.index, columns=table.columns), notices


def _check_values(table: pd.DataFrame, kind: Kind) -> None:
    _refuse(table, table.abs() == np.inf, "every value must be finite.")
    if kind == "prices":
        advice = 'If the table holds returns, set data.kind to "returns" or "percent".'
        _refuse(table, table <= 0, f"a price must be positive. {advice}")
        return
    unit = 100 if kind == "percent" else 1
    advice = ' If the table is in percent, set data.kind to "percent".' if unit == 1 else ""
    _refuse(table, table < -unit, f"a return cannot be a loss of more than 100%.{advice}")
    returns = table.to_numpy() / unit
    if np.nanmin(returns) > 0 and np.nanmedian(returns) > IMPLAUSIBLE_MEDIAN_RETURN:
        raise InputError(
            f'data.kind: read as "{kind}", every return is a gain and the median is '
            f'{np.nanmedian(returns):.0%}. If the table holds prices, set data.kind to "prices".'
        )


def _refuse(table: pd.DataFrame, wrong: pd.DataFrame, reason: str) -> None:
    for row, column in np.argwhere(wrong.to_numpy())[:1]:
        raise InputError(
            f"data: {table.columns[column]} is {table.to_numpy()[row, column]:g} on "
            f"{table.index[row]:%Y-%m-%d}, but {reason}"
        )


def _gaps(values: NDArray[np.float64]) -> Iterator[tuple[int, int]]:
    """Each run of NaN that has a value on both sides, as (first row, row after the last)."""
    present = np.flatnonzero(~np.isnan(values))
    for before in np.flatnonzero(np.diff(present) > 1):
        yield int(present[before]) + 1, int(present[before + 1])
