"""The currencies that a file states. Files have no exchange rates, so a mix is refused."""

import re
from collections.abc import Iterable, Mapping

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.layouts import headings
from flows.data.layouts.columns import AssetColumns
from flows.data.panel import Panel
from flows.data.parsing import RawTable, numbers, words

_SAMPLE_ROWS = 50
_IN_BRACKETS = re.compile(rf"[(\[](?:in )?({words.CURRENCIES.pattern})[)\]]")
_ADVICE = "Convert the values to one currency, or keep to one in `tickers`."


def in_columns(table: RawTable, columns: Iterable[int]) -> str | None:
    """The one currency that any of these columns gives for the rows."""
    found = None
    for column in columns:
        if table.parsed(column) is not None and not words.is_one_of(
            table.header[column], headings.CURRENCY
        ):
            continue
        heading, cells = table.header[column], table.grid.column(column, table.rows[:_SAMPLE_ROWS])
        seen = cells.filter(~numbers.is_missing(cells)).to_pylist()
        is_coded = bool(seen) and all(map(words.CURRENCIES.fullmatch, seen))
        if not is_coded and not words.is_one_of(heading, headings.CURRENCY):
            continue
        cells = table.distinct(column)
        codes = {_normalise(code) for code in cells.filter(~numbers.is_missing(cells)).to_pylist()}
        if len(codes) > 1:
            raise InputError(
                f"{table.path}: the column {heading!r} has the currencies {listing(sorted(codes))}"
                f". {_ADVICE} If they are not those of the values, or you want local returns, "
                "name the column in `skip_columns`."
            )
        found = found or next(iter(codes), None)
    return found if found and words.CURRENCIES.fullmatch(found) and found.isalpha() else None


def of_assets(table: RawTable, assets: Mapping[str, AssetColumns], columns: set[int]) -> str | None:
    """The one currency that each asset's own columns give, or the unread column on its right."""
    unread = columns - {asset.column for asset in assets.values()}
    found = {
        in_columns(table, asset.unread.values() or {asset.column + 1} & unread): name
        for name, asset in assets.items()
        if unread
    }
    _refuse_mix(table, found)
    return next(filter(None, found), None)


def check_assets(
    table: RawTable, columns: Mapping[str, int], labels: list[list[str]]
) -> list[Notice]:
    """Refuse a mix of signs on the assets' numbers, or of codes on a line about the header.

    A mix in the headings, as in `Sony (JPY)`, is only flagged, since it may be part of a name.
    """
    _refuse_mix(table, {table.currency(column): asset for asset, column in columns.items()})
    for line in (*table.above, *labels):
        cells = {asset: line[column] for asset, column in columns.items() if column < len(line)}
        is_named = line in labels and words.is_one_of(line[0], headings.CURRENCY)
        if is_named or all(map(words.CURRENCIES.fullmatch, filter(None, cells.values()))):
            _refuse_mix(table, {_normalise(code): asset for asset, code in cells.items()})
    named = {_normalise(m[1]): asset for asset in columns if (m := _IN_BRACKETS.search(asset))}
    if len(named) < 2:
        return []
    message = f"{listing(named.values())} seem to be in different currencies, and stay so."
    return [Notice("currency", f"{message} {_ADVICE}")]


def _refuse_mix(table: RawTable, assets: Mapping[str | None, str]) -> None:
    """`assets` has an example for each currency."""
    found = [f"{asset} is in {code}" for code, asset in assets.items() if code]
    if len(found) > 1:
        raise InputError(
            f"{table.path}: {found[0]}, but {found[1]}. {_ADVICE} If you want local returns, "
            "remove the currencies from the file."
        )


def of_files(panels: Mapping[str, Panel]) -> str | None:
    """The currency that all the files in use state."""
    used = {panel.currency: file for file, panel in panels.items() if len(panel.table.columns)}
    found = [f"{file} is in {code}" for code, file in used.items() if code]
    if len(found) > 1:
        raise InputError(
            f"{found[0]}, but {found[1]}. {_ADVICE} If you want local returns, name the column of "
            "currencies in `skip_columns`."
        )
    return next(iter(used)) if len(used) == 1 else None


def _normalise(code: str) -> str:
    return "GBX" if code == "GBp" else code.upper()
