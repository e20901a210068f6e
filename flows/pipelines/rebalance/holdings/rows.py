"""The rows of a table of positions, with their amounts."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from drcore import InputError, Notice
from flows.data.parsing import RawTable
from flows.data.parsing.numbers import is_missing
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import as_key
from flows.pipelines.rebalance.holdings.money import Money, capitals, currency_in
from flows.pipelines.rebalance.holdings.vocabulary import plain, says

RowKind: TypeAlias = Literal["position", "cash", "total", "other"]


@dataclass(frozen=True, eq=False)
class Row:
    """One line of the file.

    Attributes:
        roles: The number of the column that has each role.
        position: Its number among the table's rows, from 0.
        cells: All of them, with a mark for a missing value, such as `--`, made empty.
        texts: The cells of the columns that have a role, by role.
        section: The `plain` title that it stands under, such as "short positions".
        kind: An "other" row is left alone, but its value is a part of the file's total.
    """

    table: RawTable
    roles: dict[str, int]
    position: int
    cells: tuple[str, ...]
    texts: dict[str, str]
    quantity: float | None
    price: Money | None
    value: Money | None
    section: str = ""
    kind: RowKind = "position"

    def __getitem__(self, role: str) -> str:
        return self.texts.get(role, "")

    @property
    def where(self) -> str:
        return self.table.where(self.position)

    @property
    def line(self) -> int:
        return int(self.table.lines[self.position])

    @property
    def label(self) -> str:
        return self["ticker"] or self["name"] or next(filter(None, self.cells), "")

    @property
    def currency(self) -> str:
        return currency_in(self["currency"]) or self["currency"].upper()

    @property
    def is_at_par(self) -> bool:
        """Whether a unit is worth 1, as one of cash or of a money-market fund is."""
        if self.value and self.quantity:
            return math.isclose(self.value.amount, self.quantity, abs_tol=0.01)
        return self.price is not None and self.price.amount == 1.0

    def is_among(self, keys: Collection[int | str] | None) -> bool:
        own = {self.line, self.label, self["name"], self["ticker"].rstrip("*")} - {""}
        return not own.isdisjoint(keys or ())


def texts_of(table: RawTable, column: int) -> list[str]:
    missing = is_missing(table.cells(column))
    return ["" if gone else text for text, gone in zip(table.texts(column), missing, strict=True)]


def amounts_of(table: RawTable, column: int, currencies: Sequence[str]) -> list[Money | None]:
    """Each in the currency of its own sign, or else of its heading, or else of its row."""
    signs = np.array([currency_in(text) for text in table.texts(column)], dtype=str)
    numbers = np.full(len(table), np.nan)
    for sign in set(signs):
        numbers[signs == sign] = table.select(signs == sign).numbers(column, "prices")
    amounts: list[Money | None] = []
    for row, (number, sign) in enumerate(zip(numbers.tolist(), signs.tolist(), strict=True)):
        if math.isinf(number):
            raise InputError(f"{table.where(row)}: {table.header[column]} is infinite.")
        stated = f"{sign} {currency_in(capitals(table.header[column]))} {currencies[row]}"
        currency = currency_in(stated) or currencies[row].upper()
        amounts.append(None if math.isnan(number) else Money(number, currency))
    return amounts


def read_rows(table: RawTable, roles: dict[str, int], notices: list[Notice]) -> Iterator[Row]:
    columns = [texts_of(table, column) for column in range(len(table.header))]
    texts = {role: columns[column] for role, column in roles.items()}
    # NA is a bank's ticker, so only dashes stand for a missing one.
    texts["ticker"] = [text if text.strip("-") else "" for text in table.texts(roles["ticker"])]
    currencies = texts.get("currency", [""] * len(table))
    try:
        quantities = amounts_of(table, roles["quantity"], currencies)
    except InputError as error:
        raise InputError(f"{error} Write the quantity as a plain number.") from None
    figures: dict[str, list[Money | None]] = {r: [None] * len(table) for r in ("price", "value")}
    for role in (role for role in figures if role in roles):
        try:
            figures[role] = amounts_of(table, roles[role], currencies)
        except InputError as error:
            key = f"`ignore_columns = [{as_key(table.header, roles[role])}]` under live.holdings"
            if role == "value":
                raise InputError(f"{error} Correct the cell, or set {key}.") from None
            notices.append(Notice("unchecked-holding", f"{error} The prices are not checked."))
    title = plain(" ".join(table.above[-1])) if table.above else ""
    section = title if words.SECTION.fullmatch(title) else ""
    for position, quantity in enumerate(quantities):
        cells = tuple(column[position] for column in columns)
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 and _is_title(filled[0]):
            section = plain(filled[0])
            continue
        if len(filled) == 1:
            section = ""  # a title that is not known still ends the section before it
        own = {role: column[position] for role, column in texts.items()}
        if quantity and not own.get("currency"):
            own["currency"] = quantity.currency
        price, value = figures["price"][position], figures["value"][position]
        count = quantity.amount if quantity else None
        if own.get("balance") and count is None and not any(says(words.TOTAL, c) for c in cells):
            line = table.select(np.array([position]))
            (value,) = amounts_of(line, roles["balance"], [currencies[position]])
        yield Row(table, roles, position, cells, own, count, price, value, section)


def _is_title(text: str) -> bool:
    """In capitals, a single word such as OPT may be a ticker that lacks its quantity."""
    is_wordy = " " in text or not text.isupper() or len(text) > len("GOOGL")
    return is_wordy and words.SECTION.fullmatch(plain(text)) is not None
