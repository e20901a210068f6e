"""The rows of a table of positions, and what each one is."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from drcore import InputError, Notice
from flows.data.parsing import RawTable
from flows.data.parsing.numbers import is_missing
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import as_key, quoted
from flows.pipelines.rebalance.holdings.money import CURRENCY, Money, capitals, currency_in
from flows.pipelines.rebalance.holdings.vocabulary import plain, says
from flows.study import HoldingsFile

Nature: TypeAlias = Literal["position", "cash", "total", "other"]


@dataclass(frozen=True, eq=False)
class Row:
    """One line of the file.

    Attributes:
        cells: All of them, with a mark for a missing value, such as `--`, made empty.
        texts: The cells of the columns that have a role, by role.
        section: The `plain` title that it stands under, such as "short positions".
        nature: An "other" row is left alone, but its value is a part of the file's total.
    """

    table: RawTable
    position: int
    cells: tuple[str, ...]
    texts: dict[str, str]
    quantity: float | None
    price: Money | None
    value: Money | None
    section: str = ""
    nature: Nature = "position"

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
            raise InputError(f"{table.where(row)}: {table.header[column]} is infinite. Mend it.")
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
    quantities = amounts_of(table, roles["quantity"], currencies)
    figures: dict[str, list[Money | None]] = {r: [None] * len(table) for r in ("price", "value")}
    for role in (role for role in figures if role in roles):
        try:
            figures[role] = amounts_of(table, roles[role], currencies)
        except InputError as error:
            key = f"`ignore_columns = [{as_key(table.header, roles[role])}]` under live.holdings"
            if role == "value":
                raise InputError(f"{error} Mend the cell, or set {key}.") from None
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
        yield Row(table, position, cells, own, count, price, value, section)


def classify(
    rows: Sequence[Row], file: HoldingsFile, assets: Collection[str], notices: list[Notice]
) -> list[Row]:
    done: list[Row] = []
    for row in rows:
        nature: Nature = "other"
        if row.is_among(file.leave_alone):
            message = f"{row.where}: {row.label} is left alone, as live.holdings.leave_alone says."
            notices.append(Notice("other-holding", message))
        elif row.is_among(file.cash_rows) or _is_cash(row, assets):
            nature = "cash"
        elif row["ticker"] not in assets and _is_total(row, done):
            nature = "total"
        elif row["ticker"] and row.quantity is not None:
            nature = "position"
        else:
            notices += _incomplete(row)
        done.append(replace(row, nature=nature))
    return done


def _is_title(text: str) -> bool:
    """In capitals, a single word such as OPT may be a ticker that lacks its quantity."""
    is_wordy = " " in text or not text.isupper() or len(text) > len("GOOGL")
    return is_wordy and words.SECTION.fullmatch(plain(text)) is not None


def _is_cash(row: Row, assets: Collection[str]) -> bool:
    ticker, label = row["ticker"], plain(row.label)
    if row.quantity is None and row.value is None:
        return False
    if re.fullmatch("[Cc]ash", ticker):
        return True
    is_amount = row.quantity is None or row.is_at_par
    if ticker in assets and row.quantity is not None:
        return False
    if words.CASH.fullmatch(label):
        # In capitals alone it may be a company, as CASH is. So is anything with a share price.
        is_symbol = re.fullmatch(r"[A-Z]+(\.[A-Z]+)?", ticker) and len(label.split()[0]) <= 5
        is_typed = plain(row["type"]) == "cash" and not (row.price or row.value)
        # The price beside a label such as "Cash JPY" is an exchange rate.
        is_foreign = len(label.split()) == 2 and currency_in(f"{row.label} {row['currency']}")
        is_priced = row.price is not None and not is_foreign
        return is_amount or is_typed or not (is_symbol or is_priced)
    is_typed = words.CASH.fullmatch(plain(row["type"])) is not None
    if CURRENCY.fullmatch(ticker.removeprefix("CUR:")):
        return is_amount or is_typed
    text = plain(f"{ticker} {row['name']}")
    if row.quantity is None and words.MONEY_MARKET.search(text):
        return True
    is_described = words.CASH.fullmatch(plain(row["name"])) or words.SWEEP.search(text)
    is_marked = ticker.endswith("**") or (is_typed and not ticker and not row["name"])
    return is_amount and bool(is_described or is_marked)


def _is_total(row: Row, above: Sequence[Row]) -> bool:
    """TOTAL may be a company, and a blank a slip, unless the quantity is the sum of those above."""
    ticker = row["ticker"]
    if not ticker and any(words.TOTAL.fullmatch(plain(cell)) for cell in row.cells):
        # A fund's name may begin with the word too, but a total has no price.
        return row.price is None
    if row.quantity is not None and re.fullmatch(r"[A-Z.]*", ticker):
        if ticker and not words.TOTAL.fullmatch(plain(ticker)):
            return False
        last = max((i for i, other in enumerate(above) if other.nature == "total"), default=-1)
        runs = (
            [r.quantity for r in run if r.quantity is not None and r.nature != "total"]
            for run in (above, above[last + 1 :])
        )
        is_sum = any(len(run) > 1 and math.isclose(row.quantity, sum(run)) for run in runs)
        return is_sum or bool(ticker and row.value and "price" in row.texts and not row.price)
    is_company = row.price is not None and plain(ticker).startswith("total ")
    return says(words.TOTAL, ticker) and not is_company


def _incomplete(row: Row) -> Iterator[Notice]:
    ticker = row["ticker"]
    if not (ticker or row["name"]) and row.quantity:
        raise InputError(
            f"{row.where}: {row.quantity:.10g} shares have no ticker. Add it, or set "
            f"`leave_alone = [{row.line}]` under live.holdings."
        )
    if_cash = f"If it is cash, set `cash_rows = [{quoted(row.label)}]` under live.holdings."
    figures = [i for i, cell in enumerate(row.cells) if words.FIGURE.fullmatch(cell)]
    if figures and row.value is None and says(words.CASH, row.label) and "value" not in row.texts:
        key = as_key(row.table.header, figures[-1])
        raise InputError(
            f"{row.where}: the amount of {row.label} is under no known heading. If column {key} "
            f"has the market values, set `columns = {{value = {key}}}` under live.holdings."
        )
    is_pending = "pending" in plain(row.label)
    if ticker and " " not in ticker and not is_pending:
        if row.value is None:
            raise InputError(f"{row.where}: {ticker} has no quantity. Write 0 for none.")
        if row.value.amount:
            raise InputError(
                f"{row.where}: {ticker} has no quantity, but is worth {row.value.amount:,.2f}. "
                f"{if_cash} Otherwise add its quantity, or list it in leave_alone."
            )
    if row.value is None or row.value.amount:
        worth = f" ({row.value.amount:,.2f})" if row.value else ""
        what = ticker or row["name"] or "a row without a ticker"
        message = f"{row.where}: {what}{worth} lacks a ticker or a quantity, and is left alone."
        yield Notice("other-holding", f"{message} {if_cash}" if row.value else message)
