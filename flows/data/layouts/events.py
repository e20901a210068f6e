"""The splits, dividends and capital gains that files list beside their prices."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError
from flows.data.panel import Panel
from flows.data.traded import Floats, distributions, is_restated, traded_columns

_FIELDS = {"quotes": "quote", "splits": "split", "dividends": "dividend"}
_NO_EVENT = {"quote": (), "split": (0, 1), "dividend": (0,)}


def attach_events(panel: Panel) -> Panel:
    """Turn the columns as listed into as-traded closes, splits and dividends, as `Panel` holds."""
    table, given = panel.table, panel.parts
    for name in [name for name in given if name != "quotes"]:
        _refuse_impossible(given[name], "capital gains" if name == "gains" else name)
    parts = {name: part.reindex(table.index) for name, part in given.items()}
    if (gains := parts.pop("gains", None)) is not None:
        parts["dividends"] = distributions(parts.get("dividends", gains * 0), gains)
    if parts.keys() <= {"quotes"}:
        return panel.with_parts({name: part.reindex_like(table) for name, part in parts.items()})

    columns = {_FIELDS[name]: _by_asset(part) for name, part in parts.items()}
    bars = {
        asset: _bars(
            prices, {field: each[asset] for field, each in columns.items() if asset in each}
        )
        for asset, prices in _by_asset(table).items()
    }
    # An account takes a table of events as complete, so it gets one only if all assets list them.
    # It gets dividends only with closes and splits, which are needed to pay them correctly.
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
        asset: pd.DataFrame({field: own[field] for field in fields}, table.index).dropna(how="all")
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


def _by_asset(table: pd.DataFrame) -> dict[str, Floats]:
    return dict(zip(table.columns, table.to_numpy(dtype=float).T, strict=True))


def _bars(prices: Floats, columns: dict[str, Floats]) -> dict[str, Floats]:
    """Those of `quote`, `split` and `dividend` that an asset has, with NaN for no event."""
    if len(columns) < len(_FIELDS):
        return {
            field: np.where(np.isin(values, _NO_EVENT[field]), np.nan, values)
            for field, values in columns.items()
        }
    given = columns | {"adjusted": prices}
    priced, traded = traded_columns(given, restated=is_restated(given))
    bars = {field: np.full(len(prices), np.nan) for field in columns}
    for field, values in bars.items():
        values[priced] = traded[field]
    return bars
