"""Arithmetic and wording that the cleaning steps share."""

import datetime as dt
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flows.data.panel import Panel
from flows.study import Kind

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]


def unit(kind: Kind) -> int:
    """How a return of 100% is written."""
    return 100 if kind == "percent" else 1


def days_of(table: pd.DataFrame) -> list[dt.date]:
    return list(pd.DatetimeIndex(table.index).date)


def spacing(table: pd.DataFrame) -> Floats:
    """The days from each row to the next."""
    return np.asarray(np.diff(table.index.to_numpy()) / np.timedelta64(1, "D"), dtype=float)


def span(first: dt.date, last: dt.date) -> str:
    return f"on {first}" if first == last else f"from {first} to {last}"


def extremes(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """Each column's least and greatest value, or NaN if it has none."""
    values = table.to_numpy(dtype=float)
    return np.fmin.reduce(values, initial=np.nan), np.fmax.reduce(values, initial=np.nan)


def moves(table: pd.DataFrame, kind: Kind) -> Iterator[tuple[str, Rows, Floats]]:
    """Each asset, the rows on which it has a return, and one plus those returns.

    A price is compared with the asset's previous one, so that a gap hides no jump.
    """
    every_row = np.arange(len(table))
    for asset, column in zip(table.columns.tolist(), table.to_numpy(dtype=float).T, strict=True):
        missing = np.isnan(column)
        first = np.count_nonzero(missing)
        # Most assets lack values only before their listing, and a slice copies nothing.
        present = slice(first, None) if missing[:first].all() else ~missing
        rows, values = every_row[present], column[present]
        if kind == "prices":
            yield asset, rows[1:], values[1:] / values[:-1]
        else:
            yield asset, rows, 1 + values / unit(kind)


def recorded_splits(panel: Panel, table: pd.DataFrame) -> Floats:
    """The source's split ratios for each cell of `table`, and NaN where there is none."""
    if panel.splits is None:
        return np.broadcast_to(np.nan, table.shape)
    return panel.splits.reindex_like(table).to_numpy(dtype=float)


def runs(mask: Mask) -> tuple[Rows, Rows]:
    """Where each run of True starts, and the position after its end."""
    padded = np.zeros(len(mask) + 2, dtype=bool)
    padded[1:-1] = mask
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def keep_rows(table: pd.DataFrame, kept: Mask, kind: Kind) -> pd.DataFrame:
    """The kept rows. Returns of the others compound into the next kept row, and so does NaN."""
    if kept.all():
        return table
    if kind == "prices":
        return table.loc[kept]
    ends = np.flatnonzero(kept)
    starts = np.append(0, ends[:-1] + 1)
    values = table.to_numpy(dtype=float)[: ends[-1] + 1]
    compounded = (np.multiply.reduceat(1 + values / unit(kind), starts) - 1) * unit(kind)
    # Adding and subtracting 1 would round a return that stands alone.
    compounded[starts == ends] = values[ends[starts == ends]]
    return pd.DataFrame(compounded, index=table.index[kept], columns=table.columns)
