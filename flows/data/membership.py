"""A point-in-time universe, from a file of (ticker, from, to)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.parsing import read_table
from flows.study import TableFile

_COLUMNS = {
    "ticker": ("ticker", "symbol", "asset"),
    "from": ("from", "start", "start date", "added"),
    "to": ("to", "end", "end date", "removed"),
}


def read_membership(
    file: TableFile, dates: pd.DatetimeIndex, assets: Sequence[str]
) -> tuple[pd.DataFrame, list[Notice]]:
    """Whether each asset is a member on each date. Both ends count, and an empty one is open."""
    table = read_table(file.path, file)
    found = {name: table.find(*aliases) for name, aliases in _COLUMNS.items()}
    columns = [column for column in found.values() if column is not None]
    if len(columns) < len(found):
        missing = [name for name, column in found.items() if column is None]
        raise InputError(
            f"{file.path}: it needs columns ticker, from and to, but lacks {missing[0]!r}."
        )
    tickers, starts, ends = table.texts(columns[0]), *map(table.dates, columns[1:])
    assumed = [notice for column in columns[1:] for notice in table.date_notices(column)]

    position = {asset: column for column, asset in enumerate(assets)}
    members = np.zeros((len(dates), len(assets)), dtype=bool)
    for ticker, start, end in zip(tickers, starts, ends, strict=True):
        if start > end:
            raise InputError(f"{file.path}: {ticker} leaves on {end:%Y-%m-%d}, before it joins.")
        if ticker in position:
            members[~(dates < start) & ~(dates > end), position[ticker]] = True
    if not members.any():
        raise InputError(f"{file.path}: none of the data's assets is a member on any of its dates.")

    unpriced = [ticker for ticker in dict.fromkeys(tickers) if ticker not in position]
    unlisted = sorted(set(assets) - set(tickers))
    faults = (
        (unpriced, "have no data, so the universe still leans towards survivors"),
        (unlisted, "are not in the membership file, and are never held"),
    )
    notices = [
        Notice("membership", f"{listing(names)}: these {what}.") for names, what in faults if names
    ]
    return pd.DataFrame(members, dates, list(assets)), [*table.notices, *assumed, *notices]
