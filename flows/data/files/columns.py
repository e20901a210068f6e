"""Which columns hold which asset's values."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pyarrow.compute as pc

from drcore import InputError
from drcore.checks import listing
from flows.data.tables import RawTable, numbers, words
from flows.data.tables.grid import matches
from flows.settings import Kind

# Each in the order of preference.
ADJUSTED = (
    *("adj close", "adjusted close", "close adj", "close adjusted"),
    *("adj price", "adjusted", "adjusted price", "cierre ajustado"),
)
CLOSE = (
    *("close", "close/last", "closing price", "close price", "last", "last price", "px last"),
    *("último", "cierre", "schluss", "schlusskurs", "zuletzt", "dernier", "clôture"),
    *("chiusura", "fechamento", "zamkniecie", "price", "precio", "kurs", "nav"),
)
_SPLIT = ("stock splits", "split coefficient", "split factor")
_DIVIDEND = ("dividends", "dividend amount", "div cash")
_RETURN = ("total return", "return", "returns", "ret")
_ANY = ("value", "rate")
_BAR = ("open", "high", "low", "volume", "vol", "apertura", "máximo", "mínimo", "hoch", "tief")
_PRICES = (*ADJUSTED, *CLOSE)
_OF_ONE_ASSET = (*_PRICES, *_RETURN, *_BAR, *_SPLIT, *_DIVIDEND)
# The tickers OPEN and LOW make two; a third such heading is no coincidence.
_BAR_HEADINGS = 3
_REMARKS = ("remark", "remarks", "comment", "comments", "notes")
_ROW_NUMBERS = ("", "#", "index", "unnamed: 0", "row", "no", "nr", "n", "id")
# How pandas names a column of a two-level table in Parquet.
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")

Fields = Mapping[str, int]


@dataclass(frozen=True)
class Source:
    """The column of an asset's values, and those of the other tables of a `Panel`, by name."""

    column: int
    heading: str
    others: Fields = field(default_factory=dict)


def find_ticker_column(table: RawTable, date: int) -> int | None:
    """The column of tickers in a long table. An asset that is called STOCK has prices instead."""
    column = table.find(*words.TICKER)
    if column is None or column == date or _two_levels(table, date):
        return None
    cells = pc.unique(table.cells(column))
    if not (matches(cells, numbers.NUMBER) | numbers.is_missing(cells)).all():
        return column
    # Numbers are tickers, as in Tokyo, only if they are whole and the values have a heading.
    values = table.find(table.options.column or "close", *_PRICES, *_RETURN, *_ANY)
    return column if values is not None and matches(cells, r"\d+|NA|").all() else None


def find_long_source(table: RawTable, date: int, ticker: int, kind: Kind) -> Source:
    fields = {name: c for name, c in _fields(table, date).items() if c != ticker}
    return _choose(table, fields, kind)


def find_sources(
    table: RawTable, date: int, kind: Kind, tickers: Sequence[str] | None
) -> dict[str, Source]:
    """For a table with a row for each date."""
    if assets := _two_levels(table, date):
        return {asset: _choose(table, fields, kind) for asset, fields in assets.items()}
    fields = _fields(table, date)
    is_one_asset = (
        table.options.column is not None
        or _find(fields, (*_PRICES, *_RETURN, *_ANY)) is not None
        or sum(words.is_one_of(name, _BAR) for name in fields) >= _BAR_HEADINGS
    )
    if not is_one_asset or (tickers and all(ticker in fields for ticker in tickers)):
        return {name: Source(column, name) for name, column in fields.items()}
    known = [name for name in fields if words.is_one_of(name, _OF_ONE_ASSET)]
    if table.options.column is None and len(fields) > 1 and len(known) < 2:
        raise InputError(
            f"{table.path}: the columns {listing(fields)} may be several assets or describe one. "
            "Name the assets in `tickers`, or the column of values in `column`."
        )
    return {asset_name(table.path): _choose(table, fields, kind)}


def asset_name(path: Path) -> str:
    """`0700.HK.csv.gz` holds 0700.HK."""
    return re.sub(r"(?i)(\.(csv|tsv|txt|xls[xm]|parquet|pq))?(\.gz)?$", "", path.name, count=1)


def _fields(table: RawTable, date: int) -> Fields:
    columns = [c for c in range(len(table.header)) if c != date and not _is_filler(table, c, date)]
    for column in columns:
        if not table.header[column]:
            raise InputError(f"{table.path}: column {column + 1} has no ticker in the header.")
    for name, count in Counter(table.header[column] for column in columns).items():
        if count > 1:
            raise InputError(f"{table.path}: {count} columns are named {name!r}. Keep one.")
    if not columns:
        raise InputError(f"{table.path}: expected a column of values beside the dates.")
    return {table.header[column]: column for column in columns}


def _is_filler(table: RawTable, column: int, date: int) -> bool:
    """Remarks, an empty column with no heading, or row numbers in front of the dates."""
    heading = table.header[column]
    if words.is_one_of(heading, _REMARKS):
        return not matches(table.cells(column), numbers.NUMBER).any()
    if column > date:
        return not heading and bool(matches(table.cells(column), "").all())
    if not matches(table.cells(column), r"\d*").all():
        return False
    return words.is_one_of(heading, _ROW_NUMBERS) or _counts_up(table.texts(column))


def _counts_up(texts: list[str]) -> bool:
    return texts in ([str(start + row) for row in range(len(texts))] for start in (0, 1))


def _two_levels(table: RawTable, date: int) -> dict[str, Fields]:
    """Each asset's columns, where one line of the header has tickers and another has fields."""
    columns = range(date + 1, len(table.header))
    pairs = [match.groups() for c in columns if (match := _PAIR.fullmatch(table.header[c]))]
    if not pairs and table.above and len(table.above[-1]) > date + 1:
        upper, label = dict(enumerate(table.above[-1])), ""
        # A merged cell in a workbook labels the columns to its right as well.
        pairs = [(label := upper.get(c) or label, table.header[c]) for c in columns]
        if not table.grid.sheet and len(upper) != len(table.header):
            return {}
        if not _is_stacked(table):
            return {}
    if len(pairs) != len(columns):
        return {}
    for level in (0, 1):
        if any(words.is_one_of(name, _PRICES) for name in {pair[level] for pair in pairs}):
            assets: dict[str, dict[str, int]] = {}
            for column, pair in zip(columns, pairs, strict=True):
                name, asset = pair[level], pair[1 - level]
                if assets.setdefault(asset, {}).setdefault(name, column) != column:
                    raise InputError(f"{table.path}: two columns hold {name} of {asset}.")
            has_prices = all(_find(fields, _PRICES) for fields in assets.values())
            return dict(assets) if has_prices and all(assets) else {}
    return {}


def _is_stacked(table: RawTable) -> bool:
    """Whether the line above the header labels columns, and is not a title with a comma in it."""
    return not table.above[-1][0] or words.is_one_of(
        table.above[-1][0], (*words.TICKER, "price", "attributes", "field")
    )


def _find(fields: Fields, names: tuple[str, ...]) -> str | None:
    folded = {words.fold(heading): heading for heading in fields}
    return next((folded[name] for name in map(words.fold, names) if name in folded), None)


def _choose(table: RawTable, fields: Fields, kind: Kind) -> Source:
    wanted = table.options.column
    names = (wanted,) if wanted else (*(_PRICES if kind == "prices" else _RETURN), *_ANY)
    heading = wanted if wanted in fields else _find(fields, names)
    if heading is None and wanted is None and len(fields) == 1:
        (heading,) = fields
    if heading is None:
        fault = f"no column {wanted!r}" if wanted else f"no column that is known to hold {kind}"
        raise InputError(f"{table.path} has {fault}. Set `column` to one of {listing(fields)}.")
    others = _find_others(fields, heading) if words.is_one_of(heading, _PRICES) else {}
    return Source(fields[heading], heading, others)


def _find_others(fields: Fields, heading: str) -> Fields:
    close = _find(fields, CLOSE) if words.is_one_of(heading, ADJUSTED) else None
    split = _find(fields, _SPLIT)
    # A dividend is paid on top of the traded close, for the shares held after any split.
    dividend = _find(fields, _DIVIDEND) if close and split else None
    found = {"quotes": close, "splits": split, "dividends": dividend}
    return {part: fields[name] for part, name in found.items() if name}
