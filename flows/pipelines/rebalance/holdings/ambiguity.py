"""Refuse rows whose other cells show that the quantities cannot simply be added up."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.parsing.dates import DATE
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import as_key
from flows.pipelines.rebalance.holdings.money import CURRENCY
from flows.pipelines.rebalance.holdings.rows import Row
from flows.pipelines.rebalance.holdings.vocabulary import plain, says

# Kinds of account, which brokers also write under "Type".
_ACCOUNT_TYPES = {"cash", "margin", "short", "long"}


def check_unused_columns(rows: Sequence[Row], unused: Sequence[int]) -> Iterator[Notice]:
    """Raise if a column without a role may change what a row means, and name the other ones."""
    table, roles = rows[0].table, rows[0].roles
    names = [roles["name"]] if "name" in roles else []
    positions = [row for row in rows if row.kind == "position"]
    unknown = [column for column in unused if not words.is_harmless(table.header[column])]
    for column in unknown:
        _refuse_sides(positions, column)
        _refuse_signs(positions, column)
        for group in _repeats([row for row in rows if row.kind in ("position", "cash")]):
            _refuse_two_dates(group, column)
    for column in (c for c in unused if words.REMARK_HEADING.search(plain(table.header[c]))):
        _refuse_sides([row for row in positions if says(words.SHORT, row.cells[column])], column)
    for group in _repeats(positions):
        _refuse_summary(group, [*unused, *names])
        _refuse_two_types(group, roles)
        _refuse_buys_and_sells(group, [*unused, *names])
    for group in _repeats([row for row in rows if row.kind in ("position", "cash")]):
        for column in unknown:
            _refuse_unlike_rows(group, column)
    for row in positions:
        if (quantity := row.quantity or 0.0) > 0.0 and row.value and row.value.amount < 0.0:
            raise InputError(
                f"{row.where}: {row.label} has a positive quantity and a negative value. If it is "
                f"short, write its quantity as {-quantity:.10g}, or name the column that says so "
                "as the side in live.holdings.columns."
            )
    if unknown := [column for column in unknown if not _is_familiar(positions, column)]:
        keys = ", ".join(as_key(table.header, column) for column in unknown)
        message = (
            f"{table.path.name} has columns that are not understood, and not used. If one is a "
            "side, a type, a date, a price or a value, name it in live.holdings.columns. "
            f"Otherwise set `ignore_columns = [{keys}]`."
        )
        yield Notice("unknown-column", message)


def list_of_trades(row: Row, column: int) -> InputError:
    key = as_key(row.table.header, column)
    return InputError(
        f"{row.where}: expected positions, but column {key} shows a list of trades. Download the "
        "positions. If it has every trade since the account opened, name the column of buys and "
        f"sells, as in `columns = {{side = {key}}}`, and they are netted. If the rows are "
        f"positions, set {ignoring(row, column)}."
    )


def may_be_short(row: Row, column: int) -> InputError:
    return InputError(
        f"{row.where}: column {as_key(row.table.header, column)} may mean that {row.label} is "
        f"short. Write a short as a negative quantity, and set {ignoring(row, column)}."
    )


def ignoring(row: Row, column: int) -> str:
    return f"`ignore_columns = [{as_key(row.table.header, column)}]` under live.holdings"


def _repeats(rows: Sequence[Row]) -> Iterator[list[Row]]:
    groups: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        groups[row.label].append(row)
    return (group for group in groups.values() if len(group) > 1)


def _is_familiar(positions: Sequence[Row], column: int) -> bool:
    """A second column of names, prices or values, or one that says nothing but the usual."""
    if not (cells := {plain(row.cells[column]) for row in positions} - {""}):
        return True
    heading = plain(positions[0].table.header[column])
    usual = [
        alias for role in ("ticker", "name", "price", "value") for alias in words.HEADINGS[role]
    ]
    is_second = (
        not heading
        and positions[0].table.header[column - 1] != ""
        and all(CURRENCY.fullmatch(row.cells[column - 1]) for row in positions)
    )  # the amount after its currency, under one heading
    return (
        is_second
        or heading in map(plain, usual)
        or cells <= {heading, "summary", "data", *_ACCOUNT_TYPES}
    )


def _refuse_sides(positions: Sequence[Row], column: int) -> None:
    cells = {row.cells[column] for row in positions} - {""}
    # One letter is a side only among its like: an S may stand for a size, or for a stock.
    are_sides = all(any(says(p, c) for p in (words.LONG, words.SHORT, words.BUY)) for c in cells)
    for row in (row for row in positions if (row.quantity or 0.0) >= 0.0):
        cell, heading = row.cells[column], plain(row.table.header[column])
        key = as_key(row.table.header, column)
        if says(words.SELL, cell):
            raise list_of_trades(row, column)
        if says(words.SHORT, cell) and (are_sides or len(cell) > 2):
            raise InputError(
                f"{row.where}: {cell!r} in column {key} may mean that {row.label} is short. If "
                f"so, set `columns = {{side = {key}}}`. If not, set {ignoring(row, column)}."
            )
        is_set = not re.fullmatch("[0.,]*|no?|false", cell, re.IGNORECASE)
        if is_set and "short" in heading and "name" not in heading:
            raise may_be_short(row, column)


def _refuse_signs(positions: Sequence[Row], column: int) -> None:
    # The table's own text, since a row's cells take a lone minus for a missing value.
    texts = positions[0].table.texts(column) if positions else []
    signs = {row: texts[row.position] for row in positions}
    if {"+", "+1", "1"} & {*signs.values()} or "-1" in signs.values():
        is_signs = {*signs.values()} <= {"+", "+1", "1", "-", "-1"}
        for row, sign in signs.items():
            if is_signs and sign.startswith("-") and (row.quantity or 0.0) > 0.0:
                raise may_be_short(row, column)


def _refuse_buys_and_sells(group: Sequence[Row], columns: Sequence[int]) -> None:
    """Under any heading: one ticker is not bought and sold in a list of positions."""
    for column in columns:
        cells = [row.cells[column] for row in group]
        if all(any(says(side, cell) for cell in cells) for side in (words.BUY, words.SELL)):
            raise list_of_trades(group[0], column)


def _refuse_two_dates(group: Sequence[Row], column: int) -> None:
    cells, row = {row.cells[column] for row in group}, group[-1]
    are_dates = all(re.fullmatch(DATE, cell, re.IGNORECASE) for cell in cells)
    if (
        len(cells) > 1
        and not are_dates
        and words.DATE_HEADING.search(plain(row.table.header[column]))
    ):
        raise InputError(
            f"{_difference(group, column)} If they are positions at several times, delete all but "
            f"the last. If they are lots that add up, set {ignoring(row, column)}."
        )
    if len(cells) > 1 and are_dates:
        raise InputError(
            f"{_difference(group, column)} If they are positions on several dates, set "
            f"`columns = {{date = {as_key(row.table.header, column)}}}`, and the last is read. "
            f"If they are lots that add up, set {ignoring(row, column)}."
        )


def _refuse_unlike_rows(group: Sequence[Row], column: int) -> None:
    """Lots differ in their figures, and not in a word or in which cells are filled."""
    cells = [re.sub(r"^[0.,]+$", "", row.cells[column]) for row in group]
    if len(set(cells)) > 1 and ("" in cells or not re.search(r"\d", "".join(cells))):
        usual = "" if "" in cells else cells[0]
        odd = [row.line for row, cell in zip(group, cells, strict=True) if cell != usual]
        raise InputError(
            f"{_difference(group, column)} They may not be one kind of holding. Set aside the "
            f"lines that are not shares, as in `leave_alone = {odd}`, or name the column in "
            f"`columns`. If they are lots that add up, set {ignoring(group[-1], column)}."
        )


def _refuse_two_types(group: Sequence[Row], roles: dict[str, int]) -> None:
    types = {plain(row["type"]) for row in group} - _ACCOUNT_TYPES
    has_coupon = {bool(re.search(r"\d ?%", row["name"])) for row in group}
    for role in (role for role, kinds in (("type", types), ("name", has_coupon)) if len(kinds) > 1):
        raise InputError(
            f"{_difference(group, roles[role])} Two kinds of security do not add up. Set aside "
            f"the lines that are not shares, as in `leave_alone = [{group[-1].line}]`, or set "
            f"{ignoring(group[-1], roles[role])}."
        )


def _refuse_summary(group: Sequence[Row], columns: Sequence[int]) -> None:
    """A row that equals the sum of the others, and alone lacks or has some detail, sums them."""
    total = math.fsum(row.quantity or 0.0 for row in group)
    for row in (group[0], group[-1]):
        others = [other for other in group if other is not row]
        if len(others) < 2 or not total or not math.isclose(2 * (row.quantity or 0.0), total):
            continue
        for column in columns:
            if all(bool(other.cells[column]) != bool(row.cells[column]) for other in others):
                raise InputError(
                    f"{row.where}: this row of {row.label} seems to sum its lots, which would "
                    f"count them twice. Set `leave_alone = [{row.line}]`. If it is a lot too, set "
                    f"{ignoring(row, column)}."
                )


def _difference(group: Sequence[Row], column: int) -> str:
    row, cells = group[-1], sorted({repr(row.cells[column]) for row in group})
    key = as_key(row.table.header, column)
    return f"{row.where}: the rows of {row.label} differ in column {key} ({listing(cells)})."
