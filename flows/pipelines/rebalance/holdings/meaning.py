"""What changes the meaning of a row: its account, date, side and type."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.parsing import RawTable
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.ambiguity import (
    check_unused_columns,
    ignoring,
    list_of_trades,
)
from flows.pipelines.rebalance.holdings.columns import named, quoted, unused_columns
from flows.pipelines.rebalance.holdings.rows import Row, texts_of
from flows.pipelines.rebalance.holdings.sections import trade_columns
from flows.pipelines.rebalance.holdings.vocabulary import plain, says
from flows.study import HoldingsFile


def current_rows(
    table: RawTable, roles: dict[str, int], file: HoldingsFile, notices: list[Notice]
) -> RawTable:
    """Without other accounts, earlier dates, and lots that a summary row already counts."""
    if file.account is not None and "account" in roles:
        accounts = np.array(texts_of(table, roles["account"]), dtype=str)
        if file.account not in accounts:
            known = listing(sorted(set(accounts.tolist()) - {""}))
            raise InputError(f"live.holdings.account: {file.path} has only {known}.")
        table = table.select(accounts == file.account)
    if "level" in roles:
        is_lot = [says(words.LOT, cell) for cell in table.texts(roles["level"])]
        table = table.select(~np.array(is_lot, dtype=bool))
    if "date" not in roles or len(set(texts_of(table, roles["date"])) - {""}) < 2:
        return table
    # A total or a footnote may have its words in this column.
    is_dated = np.array([bool(re.search(r"\d", text)) for text in table.texts(roles["date"])])
    if not is_dated.any() or (dates := table.select(is_dated).dates(roles["date"])).nunique() < 2:
        return table
    is_current = ~is_dated
    is_current[is_dated] = dates == dates.max()
    if "account" in roles:
        accounts = np.array(texts_of(table, roles["account"]), dtype=str)
        for account in sorted(set(accounts.tolist()) - set(accounts[is_current].tolist())):
            raise InputError(
                f"No orders: in {file.path}, account {account} has no row on the last date. Save "
                f"all for one date, or choose one, as in `account = {quoted(account)}` under "
                "live.holdings."
            )
    message = f"{file.path.name} has several dates. Only the last, {dates.max():%Y-%m-%d}, is read."
    notices.append(Notice("holdings-date", message))
    return table.select(is_current)


def interpret(rows: Sequence[Row], file: HoldingsFile, notices: list[Notice]) -> list[Row]:
    """Set derivatives aside, sign the shorts, and check every column without a role."""
    if not rows:
        return []
    roles = rows[0].roles
    unused = unused_columns(rows[0].table.header, roles, file)
    of_trades = [column for column in trade_columns(rows[0].table, file) if column in unused]
    if of_trades and not file.table:
        has_sides = (c for c in unused if any(says(words.BUY, row.cells[c]) for row in rows))
        raise list_of_trades(rows[0], roles.get("side", next(has_sides, of_trades[0])))
    rows = [_set_aside(row, unused, notices) if row.kind == "position" else row for row in rows]
    rows = [_signed(row, file) if row.kind == "position" else row for row in rows]
    if any(_is_trade(row["side"]) for row in rows):
        # The prices and values of trades are those of their own days.
        rows = [replace(r, price=None, value=None) if r.kind != "cash" else r for r in rows]
        unused = []  # trades differ in their dates, fees and the like
    notices += check_unused_columns(rows, unused)
    return rows


def _is_trade(side: str) -> bool:
    return says(words.SELL, side) or says(words.BUY, side)


def _set_aside(row: Row, unused: Sequence[int], notices: list[Notice]) -> Row:
    """An option or a future often bears the symbol of its share."""
    cells = [row.cells[c] for c in unused if not words.is_harmless(row.table.header[c])]
    kinds = (row["type"], row["side"], row.section, *(c for c in cells if c != row["ticker"]))
    signs = [kind for kind in kinds if says(words.DERIVATIVE, kind)]
    signs += [f"{r} {row[r]}" for r in ("strike", "expiry") if re.search("[1-9]", row[r])]
    if says(words.OPTION_RIGHT, row["strike"]):
        signs.append(row["strike"])
    if not re.fullmatch(r"([01]([.,]0*)?)?", row["multiplier"]):
        signs.append(f"multiplier {row['multiplier']}")
    if says(words.OPTION_NAME, row["name"]):
        signs.append(row["name"])
    if not signs:
        return row
    message = (
        f"{row.where}: {row.quantity:.10g} of {row.label} are not shares ({', '.join(signs)}). "
        "They are left alone, and not counted. If they are shares, list the column that says "
        "otherwise in live.holdings.ignore_columns."
    )
    notices.append(Notice("other-holding", message))
    return replace(row, kind="other")


def _signed(row: Row, file: HoldingsFile) -> Row:
    side, quantity, roles = row["side"], row.quantity or 0.0, row.roles
    if _is_trade(side) and "side" not in named(file):
        raise list_of_trades(row, roles["side"])
    if _is_trade(row["type"]) and "side" not in named(file):
        raise list_of_trades(row, roles["type"])
    is_short = says(words.SHORT, side) or says(words.SHORT, row.section)
    if is_short or says(words.SELL, side) or plain(row["type"]) == "short":
        return replace(row, quantity=-abs(quantity))
    is_long = says(words.LONG, side) or says(words.BUY, side)
    if quantity < 0.0 if is_long else plain(side) not in ("", "cash", "margin"):
        raise InputError(
            f"{row.where}: the side {side!r} does not tell whether {quantity:.10g} "
            f"{row.label} are long or short. Write Long or Short. If the quantities bear the "
            f"sign, set {ignoring(row, roles['side'])}."
        )
    return row
