"""Columns by their headings, and as a study names them."""

import json
import re
from collections.abc import Sequence

from drcore import InputError
from flows.data.parsing import RawTable
from flows.data.parsing.words import fold
from flows.pipelines.rebalance.holdings.money import CURRENCY, capitals
from flows.pipelines.rebalance.holdings.vocabulary import HEADINGS
from flows.study import HoldingsFile


def find_roles(header: Sequence[str], file: HoldingsFile) -> dict[str, int]:
    """By the study's keys, and then by the usual headings. A column has one role at most."""
    given = named(file)
    found = {role: locate(header, key) for role, key in given.items()}
    roles = {role: column for role, column in found.items() if column is not None}
    taken = {*roles.values(), *ignored(header, file)}
    spellings = [(fold(heading), _without_unit(heading)) for heading in header]
    for role in (role for role in HEADINGS if role not in given):
        columns = (
            column
            for alias in map(fold, HEADINGS[role])
            for form in (0, 1)
            for column, spelling in enumerate(spellings)
            if spelling[form] == alias and column not in taken
        )
        if (column := next(columns, None)) is not None:
            roles[role] = column
            taken.add(column)
    return roles


def named(file: HoldingsFile) -> dict[str, int | str]:
    """The columns that the study names, by role."""
    return {**({"quantity": file.column} if file.column else {}), **(file.columns or {})}


def ignored(header: Sequence[str], file: HoldingsFile) -> set[int]:
    columns = (locate(header, key) for key in file.ignore_columns or ())
    return {column for column in columns if column is not None}


def unused_columns(header: Sequence[str], roles: dict[str, int], file: HoldingsFile) -> list[int]:
    """Those that have no role, and that the study does not ignore."""
    used = {*roles.values(), *ignored(header, file)}
    return [column for column in range(len(header)) if column not in used]


def locate(header: Sequence[str], key: int | str) -> int | None:
    """A column by its heading, or by its number from 1."""
    if isinstance(key, int):
        return key - 1 if key <= len(header) else None
    if key in header:
        return header.index(key)
    return next((i for i, heading in enumerate(header) if fold(heading) == fold(key)), None)


def as_key(header: Sequence[str], column: int) -> str:
    """How a study names this column."""
    heading = header[column]
    return quoted(heading) if heading and header.count(heading) == 1 else str(column + 1)


def quoted(text: str) -> str:
    """As a TOML string."""
    return json.dumps(text, ensure_ascii=False)


def check_roles(table: RawTable, roles: dict[str, int], file: HoldingsFile) -> None:
    """Refuse a table of positions that lacks a column, or has an essential one twice."""
    given, headings = named(file), ", ".join(table.header)
    for role in (role for role in given if role not in roles and role != "cash"):
        raise InputError(
            f"live.holdings.columns.{role}: {file.path} has no column {given[role]!r}. "
            f"Its headings are {headings}."
        )
    if "ticker" not in roles or "quantity" not in roles:
        raise InputError(
            f"{file.path}: expected positions, under the headings ticker and quantity, but found "
            f"{headings}. Name the two columns by heading or number, as in "
            "`columns = {ticker = 1, quantity = 2}` under live.holdings."
        )
    folded = [fold(heading) for heading in table.header]
    for role in ("ticker", "quantity"):
        if role not in given and (count := folded.count(folded[roles[role]])) > 1:
            raise InputError(
                f"{file.path}: {count} columns are named {table.header[roles[role]]!r}. Choose "
                f"one, as in `columns = {{{role} = {roles[role] + 1}}}` under live.holdings."
            )


def _without_unit(heading: str) -> str:
    """`Value in EUR`, `Value (€)` and `Value $` are all a value."""
    return fold(re.sub(r"(?i)[ _(](in|en|em)[\W_]*$", "", CURRENCY.sub("", capitals(heading))))
