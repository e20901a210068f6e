"""Whether a row is a position, cash, a total, or something to leave alone."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from drcore import InputError, Notice
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import as_key, quoted
from flows.pipelines.rebalance.holdings.money import CURRENCY, currency_in
from flows.pipelines.rebalance.holdings.rows import Row, RowKind
from flows.pipelines.rebalance.holdings.vocabulary import plain, says
from flows.study import HoldingsFile


def classify(
    rows: Sequence[Row], file: HoldingsFile, assets: Collection[str], notices: list[Notice]
) -> list[Row]:
    done: list[Row] = []
    for row in rows:
        kind: RowKind = "other"
        if row.is_among(file.leave_alone):
            message = f"{row.where}: {row.label} is left alone, as live.holdings.leave_alone says."
            notices.append(Notice("other-holding", message))
        elif row.is_among(file.cash_rows) or _is_cash(row, assets):
            kind = "cash"
        elif row["ticker"] not in assets and _is_total(row, done):
            kind = "total"
        elif row["ticker"] and row.quantity is not None:
            kind = "position"
        else:
            notices += _incomplete(row)
        done.append(replace(row, kind=kind))
    return done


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
        last = max((i for i, other in enumerate(above) if other.kind == "total"), default=-1)
        runs = (
            [r.quantity for r in run if r.quantity is not None and r.kind != "total"]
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
            raise InputError(
                f"{row.where}: {ticker} has no quantity. Write 0 for none, or delete the line."
            )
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
