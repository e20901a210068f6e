"""One file as a panel: a column for each asset, or a row for each date and asset."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from drcore import InputError, Notice
from flows.data.files import columns, rows
from flows.data.panel import Panel
from flows.data.tables import RawTable, choose_table, limits, read_tables, words
from flows.data.tables.grid import Positions
from flows.settings import FileOptions, Kind


def read_file(path: Path, options: FileOptions, kind: Kind, tickers: Sequence[str] | None) -> Panel:
    """Only `tickers` are read, but `origins` names every asset of the file."""
    table, notices = _find_table(path, options)
    date = rows.find_date_column(table)
    if date is None:
        raise InputError(
            f"{path}: found no column of dates such as 2020-01-31. "
            "Give it the heading `date`, with a row for each date."
        )
    table, skipped = rows.keep_dated(table, date)
    days = rows.read_dates(table, date)
    notices += table.date_notices(date)
    ticker = columns.find_ticker_column(table, date)
    if ticker is None:
        panel = _read_wide(
            table, days, columns.find_sources(table, date, kind, tickers), kind, tickers
        )
    else:
        source = columns.find_long_source(table, date, ticker, kind)
        panel = _read_long(table, days, ticker, source, kind, tickers)
    return replace(panel, notices=(*table.notices, *notices, *skipped, *panel.notices))


def _find_table(path: Path, options: FileOptions) -> tuple[RawTable, list[Notice]]:
    tables = read_tables(path, options)
    dated = [table for table in tables if rows.find_date_column(table) is not None]
    table = choose_table(tables, [table for table in dated if not rows.is_yearly(table)] or dated)
    if options.table is not None or len(dated) < 2:
        return table, []
    message = (
        f"{path.name} has {len(tables)} tables, and number {tables.index(table) + 1} is read, "
        "since the others are yearly or have no dates. Set `table` to choose another."
    )
    return table, [Notice("table", message)]


def _read_wide(
    table: RawTable,
    days: pd.DatetimeIndex,
    sources: Mapping[str, columns.Source],
    kind: Kind,
    tickers: Sequence[str] | None,
) -> Panel:
    limits.refuse_beyond(limits.MAX_ASSETS, len(sources), "assets", table.path)
    slots, index = days.factorize(sort=True)

    def read(asset: str, column: int) -> pd.Series:
        values = table.numbers(column, kind)
        placed = rows.place(
            table, values, slots, len(index), lambda row: f"{days[row]:%Y-%m-%d} of {asset}"
        )
        return pd.Series(placed, index)

    wanted = set(tickers or sources)
    used = {asset: source for asset, source in sources.items() if asset in wanted}
    _refuse_mixed_currencies(table, used)
    others = {
        part: pd.DataFrame(
            {a: read(a, s.others[part]) for a, s in used.items() if part in s.others}
        )
        for part in {part for source in used.values() for part in source.others}
    }
    panel = Panel(
        pd.DataFrame({asset: read(asset, s.column) for asset, s in used.items()}, index),
        notices=_repeats(table, len(table) - len(index)),
        origins={asset: source.heading for asset, source in sources.items()},
    )
    return panel.with_parts(others)


def _read_long(
    table: RawTable,
    days: pd.DatetimeIndex,
    ticker: int,
    source: columns.Source,
    kind: Kind,
    tickers: Sequence[str] | None,
) -> Panel:
    coded = pc.dictionary_encode(table.cells(ticker))
    codes, names = np.asarray(coded.indices), list(map(words.restore, coded.dictionary.to_pylist()))
    if "" in names:
        row = int(np.argmax(codes == names.index("")))
        raise InputError(f"{table.where(row)}: the row has no ticker. Add it.")
    limits.refuse_beyond(limits.MAX_ASSETS, len(names), "assets", table.path)
    _refuse_second_spellings(table, days, codes, names)
    is_wanted = pd.Index(names).isin(tickers or names)
    keep = is_wanted[codes]
    table, days, codes = table.select(keep), days[keep], codes[keep]
    assets = pd.Index(names)[is_wanted]
    day_codes, index = days.factorize(sort=True)
    size = len(index) * len(assets)
    limits.refuse_beyond(limits.MAX_VALUES, size, "dates times assets", table.path)
    slots = day_codes * len(assets) + (np.cumsum(is_wanted) - 1)[codes]

    def read(column: int) -> pd.DataFrame:
        values = table.numbers(column, kind)
        placed = rows.place(
            table, values, slots, size, lambda row: f"{days[row]:%Y-%m-%d} of {names[codes[row]]}"
        )
        return pd.DataFrame(placed.reshape(len(index), len(assets)), index, assets)

    panel = Panel(
        read(source.column),
        notices=_repeats(table, len(table) - int(np.count_nonzero(np.bincount(slots)))),
        origins=dict.fromkeys(names, source.heading),
    )
    return panel.with_parts({part: read(column) for part, column in source.others.items()})


def _refuse_mixed_currencies(table: RawTable, sources: Mapping[str, columns.Source]) -> None:
    signs = {table.currency(source.column): asset for asset, source in sources.items()}
    found = [f"{asset} is in {sign}" for sign, asset in signs.items() if sign]
    if len(found) > 1:
        raise InputError(f"{table.path}: {found[0]}, but {found[1]}. Convert them to one currency.")


def _refuse_second_spellings(
    table: RawTable, days: pd.DatetimeIndex, codes: Positions, names: list[str]
) -> None:
    """`aapl` among rows of `AAPL` is a slip, unless both have a row on the same day."""
    seen: dict[str, int] = {}
    for code, name in enumerate(names):
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), code)
        if first != code and not days[codes == code].isin(days[codes == first]).any():
            raise InputError(
                f"{table.where(int(np.argmax(codes == code)))}: {name!r} looks like another "
                f"spelling of {names[first]!r}. Spell each ticker one way."
            )


def _repeats(table: RawTable, count: int) -> tuple[Notice, ...]:
    message = f"{table.path.name} repeats rows that agree ({count:,}): each counts once."
    return (Notice("repeated-row", message),) if count else ()
