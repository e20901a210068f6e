"""Which columns hold which asset's values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.layouts import headings, meaning, multilevel, ohlc
from flows.data.layouts.groups import ColumnGroup, locate
from flows.data.parsing import RawTable, dates, numbers, words
from flows.data.parsing.grid import matches
from flows.study import FileKind, Layout

# OPEN and LOW are tickers too, so it takes three such headings to show one asset's bar.
_BAR_HEADINGS = 3
# Headings as short as NAV and LOW are tickers too.
_LONGEST_TICKER = 4
_SAMPLE_ROWS = 20

Fields = Mapping[str, int]


@dataclass(frozen=True)
class AssetColumns:
    """The column of an asset's values, and its heading.

    Attributes:
        others: The columns of its other tables, such as splits, by the table's name.
        unread: The rest of its columns, by heading.
    """

    column: int
    heading: str
    others: Fields = field(default_factory=dict)
    unread: Fields = field(default_factory=dict)


def find_ticker_column(group: ColumnGroup) -> int | None:
    """The column of tickers in a long table. An asset that is called STOCK has prices instead."""
    table, keys = group.table, Layout.of(group.table.options)
    if keys.ticker_column is not None:
        return locate(table, keys.ticker_column, "ticker_column")
    if group.date is None or keys.layout in ("wide", "transposed"):
        return None
    heading = headings.find((table.header[column] for column in group.columns), words.TICKER)
    if _on_two_lines(group, "prices"):
        return None
    if heading is not None and (column := table.find(heading)) is not None:
        cells = table.distinct(column)
        is_text = not (matches(cells, numbers.NUMBER) | numbers.is_missing(cells)).all()
        # Numbers are tickers, as in Tokyo, only if they are whole and the values have a heading.
        values = (keys.column or "close", *headings.of_values("prices"), *headings.RETURN)
        is_code = headings.find(table.header, values) and matches(cells, r"\d+|NA|").all()
        if is_text or is_code or keys.layout == "long":
            return column
    return _find_by_repeats(group, group.date)


def _find_by_repeats(group: ColumnGroup, date: int) -> int | None:
    """Where dates repeat, the tickers are the one column of text that tells their rows apart."""
    table, is_long = group.table, Layout.of(group.table.options).layout == "long"
    days, distinct = table.coded(date)
    if len(distinct) == len(table) and not is_long:
        return None
    found = []
    for column in group.columns:
        if table.parsed(column) is not None:
            continue
        cells = table.grid.column(column, table.rows[:_SAMPLE_ROWS])
        if (matches(cells, f"{numbers.NUMBER}|{dates.DATE}") | numbers.is_missing(cells)).all():
            continue
        if matches(cells, r"\d+[.,]\d+").any():  # prices, with a remark among them
            continue
        codes, names = table.coded(column)
        pairs = len(pd.unique(days.astype(np.int64) * len(names) + codes))
        is_time = matches(names, r".*\d:\d\d.*").any()
        if not is_time and (is_long or (pairs > len(distinct) and matches(names, ".+").all())):
            found.append(column)
    if len(found) > 1 or (is_long and not found):
        names = listing(table.header[column] for column in found or group.columns)
        raise InputError(
            f"{table.path} has a row for each date and asset. Set `ticker_column` to the column "
            f"that names the assets, among {names}."
        )
    return found[0] if found else None


def find_long_columns(group: ColumnGroup, ticker: int, kind: FileKind) -> AssetColumns:
    fields = {name: column for name, column in _fields(group).items() if column != ticker}
    return _choose(group.table, fields, kind)


def find_assets(
    group: ColumnGroup, days: pd.DatetimeIndex, kind: FileKind, tickers: Sequence[str] | None
) -> tuple[dict[str, AssetColumns], list[Notice]]:
    """Each asset's columns, in a table with a row for each date."""
    table, keys = group.table, Layout.of(group.table.options)
    is_wide = keys.layout in ("wide", "transposed")
    if not is_wide and group.label is None and (assets := _on_two_lines(group, kind)):
        return {asset: _choose(table, fields, kind) for asset, fields in assets.items()}, []
    fields = _fields(group)
    wide = {name: AssetColumns(column, name) for name, column in fields.items()}
    if is_wide or (tickers and all(ticker in fields for ticker in tickers)):
        return wide, []
    values = _value_headings(table, kind)
    if not headings.find(fields, values) and (assets := multilevel.joined(fields, values)):
        if len(assets) == 1 and words.CURRENCIES.fullmatch(min(assets)):  # as in `Close (USD)`
            assets = {_own_name(group): each for each in assets.values()}
        return {asset: _choose(table, fields, kind) for asset, fields in assets.items()}, []
    if keys.column is not None or _describes_one_asset(table, fields):
        return {_own_name(group): _choose(table, fields, kind)}, []
    meaning.refuse_date_parts(table, fields)
    return wide, ohlc.check_assets(table, days, fields) if kind == "prices" else []


def asset_name(path: Path) -> str:
    """`0700.HK.csv.gz` holds 0700.HK."""
    return re.sub(r"(?i)(\.(csv|tsv|txt|xls[xm]?|parquet|pq))?(\.gz)?$", "", path.name, count=1)


def _own_name(group: ColumnGroup) -> str:
    if group.label == "":
        raise InputError(
            f"{group.table.path}: column {group.columns[0] + 1} has dates of its own, but no "
            "ticker. Write each ticker on the line above its heading, or name the columns that you "
            "do not want in `skip_columns`."
        )
    return group.label or asset_name(group.table.path)


def _describes_one_asset(table: RawTable, fields: Fields) -> bool:
    values = (*headings.PRICES, *headings.RETURN, *headings.LOG_RETURN, *headings.ANY)
    bar = sum(words.is_one_of(name, headings.BAR) for name in fields)
    are_all_fields = 1 < bar == len(fields) and not any(map(headings.is_like_a_ticker, fields))
    if headings.find(fields, values) is None and bar < _BAR_HEADINGS and not are_all_fields:
        return False
    known = [name for name in fields if words.is_one_of(name, headings.OF_ONE_ASSET)]
    may_be_tickers = len(known) < min(len(fields), _BAR_HEADINGS) and all(
        headings.is_like_a_ticker(name) and len(name) <= _LONGEST_TICKER for name in known
    )
    if len(fields) > 1 and (len(known) < 2 or may_be_tickers):
        raise InputError(
            f"{table.path}: the columns {listing(fields)} may be several assets or describe one. "
            'Set `layout` to "wide", or name the column of values in `column`.'
        )
    return True


def _value_headings(table: RawTable, kind: FileKind) -> tuple[str, ...]:
    """The fields that mark an asset's values in a heading such as `SPY.Close`."""
    stated = [table.options.column] if table.options.column else []
    return (*stated, *headings.PRICES, *(() if kind == "prices" else headings.of_values(kind)))


def _on_two_lines(group: ColumnGroup, kind: FileKind) -> multilevel.Assets:
    columns = [column for column in group.columns if group.date is None or column > group.date]
    return multilevel.on_two_lines(group.table, columns, _value_headings(group.table, kind))


def _fields(group: ColumnGroup) -> Fields:
    table = group.table
    columns = [column for column in group.columns if not _is_filler(table, column, group.date)]
    for column in columns:
        if not table.header[column]:
            raise InputError(
                f"{table.path}: column {column + 1} has no ticker in the header. Add one, or give "
                "its number in `skip_columns`."
            )
    for name, count in Counter(table.header[column] for column in columns).items():
        if count > 1:
            raise InputError(
                f"{table.path}: {count} columns are named {name!r}. Keep one, or set `header_rows` "
                "if the header has two lines."
            )
    if not columns:
        raise InputError(f"{table.path}: expected a column of values beside the dates.")
    return {table.header[column]: column for column in columns}


def _is_filler(table: RawTable, column: int, date: int | None) -> bool:
    """Remarks, an empty column with no heading, or row numbers or labels in front."""
    heading = table.header[column]
    if words.is_one_of(heading, headings.REMARKS):
        return not matches(table.cells(column), numbers.NUMBER).any()
    if column > (date or 0):
        return not heading and bool(matches(table.cells(column), "").all())
    cells = table.cells(column)
    if date is None and not (matches(cells, numbers.NUMBER) | numbers.is_missing(cells)).any():
        return True
    if not matches(cells, r"\d*").all():
        return False
    return words.is_one_of(heading, headings.ROW_NUMBERS) or _counts_up(table.texts(column))


def _counts_up(texts: list[str]) -> bool:
    return texts in ([str(start + row) for row in range(len(texts))] for start in (0, 1))


def _choose(table: RawTable, fields: Fields, kind: FileKind) -> AssetColumns:
    wanted = table.options.column
    names = (wanted,) if wanted else headings.of_values(kind)
    heading = wanted if wanted in fields else headings.find(fields, names)
    if heading is None and wanted is None and len(fields) == 1:
        (heading,) = fields
    if heading is None:
        fault = f"no column {wanted!r}" if wanted else f"no column that is known to hold {kind}"
        raise InputError(f"{table.path} has {fault}. Set `column` to one of {listing(fields)}.")
    others = _find_others(fields, heading) if words.is_one_of(heading, headings.PRICES) else {}
    if (stated := Layout.of(table.options).delisting_column) is not None:
        others["delistings"] = locate(table, stated, "delisting_column")
    elif (delisting := headings.find(fields, headings.DELISTING)) not in (None, heading):
        others["delistings"] = fields[str(delisting)]
    read = {fields[heading], *others.values()}
    unread = {name: column for name, column in fields.items() if column not in read}
    return AssetColumns(fields[heading], heading, others, unread)


def _find_others(fields: Fields, heading: str) -> dict[str, int]:
    is_adjusted = words.is_one_of(heading, headings.ADJUSTED)
    close = headings.find(fields, headings.CLOSE) if is_adjusted else None
    events = {"splits": headings.SPLIT, "dividends": headings.DIVIDEND, "gains": headings.GAIN}
    found = {"quotes": close} | {
        group: headings.find(fields, each) for group, each in events.items()
    }
    return {group: fields[name] for group, name in found.items() if name}
