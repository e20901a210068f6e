"""An account's positions, from `ticker,quantity` or a broker's file."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from drcore import InputError, Notice
from drcore.arrays import Floats
from flows.data.tables import RawTable, choose_table, read_tables
from flows.settings import TableFile

_TICKER = ("ticker", "symbol", "instrument", "asset", "security", "code")
_QUANTITY = ("quantity", "shares", "qty", "qty (quantity)", "units", "position")
_VALUE = ("market value", "mkt val (market value)", "total value", "current value", "value")
_NAME = ("description", "investment name", "security name", "name")
# A table with one of these lists trades, not positions.
_OF_A_TRADE = ("trade date", "transaction type", "action", "side")
# Not in capitals alone: CASH is a listed company.
_CASH, _TOTAL = re.compile(r"[Cc]ash\b.*|CASH .*"), re.compile(r"(.* )?totals?", re.IGNORECASE)


@dataclass(frozen=True)
class Holdings:
    """Shares by ticker, and the cash if the file states it."""

    quantities: dict[str, float]
    cash: float | None
    notices: tuple[Notice, ...]


def read_holdings(file: TableFile) -> Holdings:
    tables = read_tables(file.path, file)
    table = choose_table(tables, [table for table in tables if _lists_positions(table)])
    ticker_column, quantity_column = table.find(*_TICKER), _quantity_column(table)
    if (
        ticker_column is None
        or quantity_column is None
        or not (file.table or _lists_positions(table))
    ):
        raise InputError(
            f"{file.path}: expected positions, under the headings ticker and quantity, "
            f"but found {', '.join(table.header)}."
        )
    tickers, quantities = table.texts(ticker_column), table.numbers(quantity_column, "prices")
    value_column, name_column = table.find(*_VALUE), table.find(*_NAME)
    values = np.full(len(table), np.nan)
    if value_column is not None:
        values = table.numbers(value_column, "prices")
    names = tickers if name_column is None else table.texts(name_column)

    positions: list[tuple[str, float]] = []
    cash: list[float] = []
    notices = list(table.notices)
    for row, (ticker, quantity, value) in enumerate(zip(tickers, quantities, values, strict=True)):
        if _CASH.fullmatch(ticker) and not (math.isnan(quantity) and math.isnan(value)):
            cash.append(float(quantity if math.isnan(value) else value))
        elif _is_total(ticker, quantity, quantities[:row]):
            continue
        elif ticker and not math.isnan(quantity):
            if math.isinf(quantity):
                raise InputError(f"{table.where(row)}: the quantity of {ticker} is infinite.")
            positions.append((ticker, float(quantity)))
        elif not (ticker or names[row]) and abs(quantity) > 0.0:
            raise InputError(f"{table.where(row)}: {quantity:.10g} shares have no ticker. Add it.")
        elif ticker and " " not in ticker:
            raise InputError(f"{table.where(row)}: {ticker} has no quantity. Write 0 for none.")
        elif value != 0.0:
            what = ticker or names[row] or "a row without a ticker"
            message = f"{table.where(row)}: {what} lacks a ticker or a quantity, and is left alone."
            notices.append(Notice("other-holding", message))
    quantities_by_ticker = _added_up(positions, notices)
    return Holdings(quantities_by_ticker, math.fsum(cash) if cash else None, tuple(notices))


def _is_total(ticker: str, quantity: float, above: Floats) -> bool:
    """TOTAL may be a company, and a blank a slip, unless the quantity is the sum of those above."""
    if ticker in ("TOTAL", "") and not math.isnan(quantity):
        counted = above[~np.isnan(above)]
        return len(counted) > 1 and math.isclose(quantity, counted.sum())
    return _TOTAL.fullmatch(ticker) is not None


def _quantity_column(table: RawTable) -> int | None:
    return table.find(table.options.column) if table.options.column else table.find(*_QUANTITY)


def _lists_positions(table: RawTable) -> bool:
    named = table.find(*_TICKER) is not None and _quantity_column(table) is not None
    return named and table.find(*_OF_A_TRADE) is None


def _added_up(positions: list[tuple[str, float]], notices: list[Notice]) -> dict[str, float]:
    """A ticker may stand on several rows: one for each lot or account."""
    totals: dict[str, float] = {}
    for ticker, quantity in positions:
        totals[ticker] = totals.get(ticker, 0.0) + quantity
    for ticker, count in Counter(ticker for ticker, _ in positions).items():
        if count > 1:
            message = (
                f"{ticker} stands on {count} rows, which add up to {totals[ticker]:.10g} shares."
            )
            notices.append(Notice("repeated-holding", message, ticker))
    return {ticker: total for ticker, total in totals.items() if total}
