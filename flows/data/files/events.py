"""The splits and dividends that files list beside their prices."""

import numpy as np
import pandas as pd

from drcore import InputError
from flows.data.panel import Panel
from flows.data.traded import as_traded, is_restated


def settle_events(panel: Panel) -> Panel:
    """Give the columns that were read the meaning that they have in a `Panel`."""
    table, parts = panel.table, panel.parts
    # A table of events says that there were no others, so every asset must have listed its own.
    parts = {
        name: part.reindex_like(table)
        for name, part in parts.items()
        if name == "quotes" or table.columns.isin(part.columns).all()
    }
    for name in [name for name in parts if name != "quotes"]:
        _refuse_impossible(parts[name], name)
    if "dividends" in parts:
        parts = _as_traded(table, parts)
    elif (splits := parts.get("splits")) is not None:
        parts["splits"] = splits.mask(splits.isin([0, 1]))
    return panel.with_parts(parts)


def _refuse_impossible(events: pd.DataFrame, name: str) -> None:
    for row, column in np.argwhere(((events < 0) | (events == np.inf)).to_numpy())[:1]:
        raise InputError(
            f"data: the {name} of {events.columns[column]} have {events.iloc[row, column]:g} on "
            f"{events.index[row]:%Y-%m-%d}. Correct it, or empty the cell."
        )


def _as_traded(table: pd.DataFrame, parts: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    fields = {"quotes": "quote", "splits": "split", "dividends": "dividend"}
    traded = {}
    for asset in table:
        bars = pd.DataFrame({field: parts[name][asset] for name, field in fields.items()})
        bars["adjusted"] = table[asset]
        traded[asset] = as_traded(bars, restated=is_restated(bars))
    return {
        name: pd.DataFrame({asset: bars[field] for asset, bars in traded.items()}, table.index)
        for name, field in fields.items()
    }
