"""The splits, dividends and capital gains that files list beside their prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError
from flows.data.panel import Panel
from flows.data.traded import as_traded, distributions, is_restated

_FIELDS = {"quotes": "quote", "splits": "split", "dividends": "dividend"}


def settle_events(panel: Panel) -> Panel:
    """Give the columns that were read the meaning that they have in a `Panel`."""
    table, given = panel.table, panel.parts
    for name in [name for name in given if name != "quotes"]:
        _refuse_impossible(given[name], "capital gains" if name == "gains" else name)
    parts = {name: part.reindex(table.index) for name, part in given.items()}
    if (gains := parts.pop("gains", None)) is not None:
        parts["dividends"] = distributions(parts.get("dividends", gains * 0), gains)
    if parts.keys() <= {"quotes"}:
        return panel.with_parts({name: part.reindex_like(table) for name, part in parts.items()})

    bars = {asset: _bars(asset, table, parts) for asset in table.columns}
    # A table of events says that there were no others, so every asset must have listed its own.
    # A dividend is paid on top of the traded close, for the shares held after any split.
    listed = {name for name, part in parts.items() if table.columns.isin(part.columns).all()}
    shared = listed if len(listed) == len(_FIELDS) else (listed - {"dividends"}) | {"quotes"}
    tables = {
        name: pd.DataFrame(
            {asset: own[field] for asset, own in bars.items() if field in own},
            table.index,
            table.columns,
            dtype=float,
        )
        for name, field in _FIELDS.items()
        if name in shared and name in parts
    }
    unshared = [_FIELDS[name] for name in ("splits", "dividends") if name not in shared]
    own_events = {
        asset: own[fields].dropna(how="all")
        for asset, own in bars.items()
        if (fields := [field for field in unshared if field in own])
    }
    return replace(panel.with_parts(tables), own_events=own_events)


def _refuse_impossible(events: pd.DataFrame, name: str) -> None:
    for row, column in np.argwhere(((events < 0) | (events == np.inf)).to_numpy())[:1]:
        raise InputError(
            f"data: the {name} of {events.columns[column]} have {events.iloc[row, column]:g} on "
            f"{events.index[row]:%Y-%m-%d}. Correct it, or empty the cell."
        )


def _bars(asset: str, table: pd.DataFrame, parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Those of `quote`, `split` and `dividend` that the asset has, with NaN for no event."""
    columns = {
        _FIELDS[name]: part[asset].to_numpy() for name, part in parts.items() if asset in part
    }
    if len(columns) == len(_FIELDS):
        bars = pd.DataFrame(columns | {"adjusted": table[asset].to_numpy()}, table.index)
        return as_traded(bars, restated=is_restated(bars))
    for field, no_event in (("split", (0, 1)), ("dividend", (0,))):
        if field in columns:
            columns[field] = np.where(np.isin(columns[field], no_event), np.nan, columns[field])
    return pd.DataFrame(columns, table.index)
