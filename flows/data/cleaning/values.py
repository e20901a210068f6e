"""Refuse values that cannot be right."""

import numpy as np
import pandas as pd

from drcore import InputError
from flows.data.cleaning.tables import extremes, unit
from flows.data.panel import Panel
from flows.study import Kind

# "Returns" that are all gains, with a median above this, are prices.
IMPLAUSIBLE_MEDIAN_RETURN = 0.5


def check_values(panel: Panel, kind: Kind) -> None:
    table = panel.table
    # Two passes over the table settle every check. Only a fault is then sought cell by cell.
    lowest, highest = extremes(table)
    for asset in table.columns[np.isnan(lowest)]:
        raise InputError(
            f"data: {asset} has no value between {table.index[0]:%Y-%m-%d} and "
            f"{table.index[-1]:%Y-%m-%d}. Leave it out with data.tickers, or widen the dates."
        )
    if np.isinf([lowest, highest]).any():
        _refuse(table, table.abs() == np.inf, "every value must be finite. Correct it.")
    if kind != "prices":
        _check_returns(table, kind, lowest.min(initial=np.inf))
    elif (lowest <= 0).any():
        advice = (
            'If the table holds returns, set data.kind to "returns" or "percent". If the price is '
            "missing, empty the cell."
        )
        _refuse(table, table <= 0, f"a price must be positive. {advice}")
    if (quotes := panel.quotes) is not None:
        reason = "an unadjusted close must be positive and finite. Correct it, or empty the cell."
        _refuse(quotes, (quotes <= 0) | (quotes == np.inf), reason)


def _check_returns(table: pd.DataFrame, kind: Kind, lowest: float) -> None:
    advice = ' If the table is in percent, set data.kind to "percent".' if kind == "returns" else ""
    if lowest < -unit(kind):
        _refuse(table, table < -unit(kind), f"a return cannot be a loss of more than 100%.{advice}")
    if lowest > 0 and (median := np.nanmedian(table) / unit(kind)) > IMPLAUSIBLE_MEDIAN_RETURN:
        raise InputError(
            f'data.kind: read as "{kind}", every return is a gain and the median is '
            f'{median:.0%}. If the table holds prices, set data.kind to "prices".'
        )


def _refuse(table: pd.DataFrame, wrong: pd.DataFrame, reason: str) -> None:
    for row, column in np.argwhere(wrong.to_numpy())[:1]:
        raise InputError(
            f"data: {table.columns[column]} is {table.to_numpy()[row, column]:g} on "
            f"{table.index[row]:%Y-%m-%d}, but {reason}"
        )
