"""The tables of a statement, and which of them list its positions."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drcore import InputError
from flows.data.parsing import RawTable, choose_table, read_tables
from flows.pipelines.rebalance.holdings.columns import find_roles, named
from flows.pipelines.rebalance.holdings.vocabulary import ACTIVITY, FIGURE, TRADE_HEADING, plain
from flows.study import HoldingsFile

# In a file that has the first and the last of these, they mark where its parts begin and end.
_ENVELOPE = ("BOF", "BOA", "BOS", "EOS", "EOA", "EOF")


def find_tables(file: HoldingsFile) -> tuple[list[RawTable], list[RawTable]]:
    """The tables of positions, and the others that may state the cash."""
    found = read_tables(file.path, file, "Add a first line such as `ticker,quantity`.")
    tables = [part for table in found for part in _split(table, file)]
    listing = [table for table in tables if _lists_holdings(table, file)]
    likely = [table for table in listing if not _lists_activity(table, file)] or listing
    others = [t for t in tables if t not in listing and not _lists_activity(t, file)]
    if file.tables:
        if max(file.tables) > len(tables):
            raise InputError(f"live.holdings.tables: {file.path} has only {len(tables)}.")
        chosen = [tables[number - 1] for number in sorted(set(file.tables))]
        return chosen, [table for table in others if table not in chosen]
    try:
        table = choose_table(tables, likely)
    except InputError as error:
        if file.table or len(likely) < 2:
            raise
        numbers = [tables.index(table) + 1 for table in likely]
        advice = f"If they are parts of one account, set `tables = {numbers}` under live.holdings."
        raise InputError(f"{error} {advice}") from None
    # With several accounts in a file, cash outside the chosen table may be another's.
    return [table], [other for other in others if other is not table and len(likely) == 1]


def trade_columns(table: RawTable, file: HoldingsFile) -> list[int]:
    """The columns whose headings belong to a list of trades."""
    if "side" in named(file):
        return []
    return [i for i, heading in enumerate(table.header) if TRADE_HEADING.fullmatch(plain(heading))]


def _lists_activity(table: RawTable, file: HoldingsFile) -> bool:
    """By its headings or its title, which some statements repeat in the first column."""
    titles = (plain(table.title), plain(table.header[0]))
    return bool(trade_columns(table, file)) or any(map(ACTIVITY.fullmatch, titles))


def _lists_holdings(table: RawTable, file: HoldingsFile) -> bool:
    return {"ticker", "quantity"} <= find_roles(table.header, file).keys()


def _split(table: RawTable, file: HoldingsFile) -> Iterator[RawTable]:
    """Statements start a new table with no blank line before it. Its headings give it away."""
    tags = set(table.grid.column(0, np.arange(len(table.grid.lines))).to_pylist())
    is_enveloped = {"BOF", "EOF"} <= tags
    kept: list[int] = []
    for row in table.rows.tolist():
        cells = table.grid.row(row)
        if is_enveloped and cells[0] in _ENVELOPE:
            continue
        if _is_header(cells, file):
            yield replace(table, rows=np.array(kept, dtype=np.int64))
            table, kept = replace(table, header=tuple(cells), above=()), []
        else:
            kept.append(row)
    yield replace(table, rows=np.array(kept, dtype=np.int64))


def _is_header(cells: list[str], file: HoldingsFile) -> bool:
    if any(FIGURE.fullmatch(cell) for cell in cells):
        return False
    # A column's number would match any row.
    by_heading = {role: key for role, key in named(file).items() if isinstance(key, str)}
    roles = find_roles(cells, file.model_copy(update={"columns": by_heading})).keys()
    is_tagged = "header" in map(str.lower, cells[:2])
    return (
        is_tagged
        or (len(roles) > 1 and bool(roles & {"quantity", "value", "price"}))
        or ({"cash", "currency"} <= roles)
    )
