"""Headings that name both an asset and a field: on two lines, or joined, as in `SPY.Close`."""

import re
from collections.abc import Mapping

from drcore import InputError
from flows.data.layouts import headings
from flows.data.parsing import RawTable, words

# How pandas names a column of a two-level table in Parquet.
_PAIR = re.compile(r"\('(.*)', '(.*)'\)")
_JOINT = re.compile(r"[\s._:|/()\[\]-]+")
_EDGES = " ._:|/()[]-"
# These qualify a field, as in `Bid Close`, and name no asset.
_QUALIFIERS = ("adj", "adjusted", "bid", "ask", "mid", "px")

Assets = dict[str, dict[str, int]]


def on_two_lines(table: RawTable, columns: list[int], values: tuple[str, ...]) -> Assets:
    """Each asset's columns, where one line of the header has tickers and another has fields."""
    pairs = [match.groups() for c in columns if (match := _PAIR.fullmatch(table.header[c]))]
    if not pairs and table.above and columns and len(table.above[-1]) > columns[0]:
        upper, label = dict(enumerate(table.above[-1])), ""
        # A merged cell in a workbook labels the columns to its right as well.
        pairs = [(label := upper.get(c) or label, table.header[c]) for c in columns]
        if not table.grid.sheet and len(upper) != len(table.header):
            return {}
        if not _labels_columns(table):
            return {}
    if len(pairs) != len(columns):
        return {}
    for level in (0, 1):
        if any(words.is_one_of(name, values) for name in {pair[level] for pair in pairs}):
            assets: Assets = {}
            for column, pair in zip(columns, pairs, strict=True):
                name, asset = pair[level], pair[1 - level]
                if assets.setdefault(asset, {}).setdefault(name, column) != column:
                    raise InputError(f"{table.path}: two columns hold {name} of {asset}.")
            has_values = all(headings.find(fields, values) for fields in assets.values())
            return assets if has_values and all(assets) else {}
    return {}


def _labels_columns(table: RawTable) -> bool:
    """Whether the line above the header labels columns, and is not a title with a comma in it."""
    return not table.above[-1][0] or words.is_one_of(
        table.above[-1][0], (*words.TICKER, "price", "attributes", "field")
    )


def joined(fields: Mapping[str, int], values: tuple[str, ...]) -> Assets:
    """Each asset's columns, where every heading is a ticker with a field after or before it."""
    if not all(map(_JOINT.search, fields)):
        return {}
    for ticker_first in (True, False):
        cuts = {heading: _cuts(heading, ticker_first) for heading in fields}
        # Try the longest field first, or `SPY Adj Close` would be the close of `SPY Adj`.
        tickers = {
            next((ticker for ticker, name in each if words.is_one_of(name, values)), None)
            for each in cuts.values()
        }
        assets: Assets = {}
        for heading, each in cuts.items():
            for ticker, name in [cut for cut in each if cut[0] in tickers][-1:]:
                assets.setdefault(ticker, {})[name] = fields[heading]
        is_complete = sum(map(len, assets.values())) == len(fields) > len(assets)
        # `Gold Price` beside `Gold Miners` is two assets.
        is_plain = all(len(each) > 3 or _are_known(each, values) for each in assets.values())
        if is_complete and is_plain and not headings.find(assets, _QUALIFIERS):
            return assets
    return {}


def _are_known(fields: Mapping[str, int], values: tuple[str, ...]) -> bool:
    known = (*values, *headings.OF_ONE_ASSET, *headings.CURRENCY)
    return all(words.is_one_of(name, known) for name in fields)


def _cuts(heading: str, ticker_first: bool) -> list[tuple[str, str]]:
    """Each way to part a heading into a ticker and a field, from the shortest ticker on."""
    parts = [
        (heading[: joint.start()].strip(_EDGES), heading[joint.end() :].strip(_EDGES))
        for joint in _JOINT.finditer(heading)
    ]
    parts = [part for part in parts if all(part)]
    return parts if ticker_first else [(ticker, name) for name, ticker in reversed(parts)]
