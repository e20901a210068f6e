"""The currencies that a file states. Files have no exchange rates, so a mix is refused."""

from collections.abc import Iterable, Mapping

from drcore import InputError
from drcore.checks import listing
from flows.data.panel import Panel
from flows.data.parsing import RawTable, numbers, words

_HEADINGS = ("currency", "currency code", "ccy", "crncy", "curcd", "curcdd", "währung", "devise")
_GLANCE = 50
_ADVICE = "Convert the values to one currency, or keep to one in `tickers`."


def in_columns(table: RawTable, columns: Iterable[int]) -> str | None:
    """The one currency that any of these columns gives for the rows."""
    found = None
    for column in columns:
        heading, cells = table.header[column], table.grid.column(column, table.rows[:_GLANCE])
        seen = cells.filter(~numbers.is_missing(cells)).to_pylist()
        is_coded = bool(seen) and all(map(words.CURRENCIES.fullmatch, seen))
        if not is_coded and not words.is_one_of(heading, _HEADINGS):
            continue
        cells = table.distinct(column)
        codes = {_spell(code) for code in cells.filter(~numbers.is_missing(cells)).to_pylist()}
        if len(codes) > 1:
            raise InputError(
                f"{table.path}: the column {heading!r} has the currencies {listing(sorted(codes))}"
                f". {_ADVICE} If they are not those of the values, or you want local returns, "
                "name the column in `skip_columns`."
            )
        found = found or next(iter(codes), None)
    return found if found and words.CURRENCIES.fullmatch(found) and found.isalpha() else None


def check_assets(table: RawTable, columns: Mapping[str, int], labels: list[list[str]]) -> None:
    """Refuse a mix of signs on the assets' numbers, or of codes on a line about the header."""
    stated = [{table.currency(column): asset for asset, column in columns.items()}]
    for line in labels:
        cells = {asset: line[column] for asset, column in columns.items() if column < len(line)}
        if all(map(words.CURRENCIES.fullmatch, filter(None, cells.values()))):
            stated.append({_spell(code): asset for asset, code in cells.items()})
    for each in stated:
        found = [f"{asset} is in {code}" for code, asset in each.items() if code]
        if len(found) > 1:
            raise InputError(f"{table.path}: {found[0]}, but {found[1]}. {_ADVICE}")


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


def _spell(code: str) -> str:
    return "GBX" if code == "GBp" else code.upper()
