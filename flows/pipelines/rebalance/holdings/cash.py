"""The account's cash: wherever the file states it, and once."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.parsing import RawTable
from flows.data.parsing.grid import matches
from flows.data.parsing.numbers import NUMBER
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.columns import find_roles
from flows.pipelines.rebalance.holdings.meaning import current_rows
from flows.pipelines.rebalance.holdings.money import Converter, Money, currency_in, currency_named
from flows.pipelines.rebalance.holdings.rows import Row, amounts_of, texts_of
from flows.pipelines.rebalance.holdings.vocabulary import plain
from flows.study import HoldingsFile

_CENT = 0.011  # with room for rounding error
_OR_STATE_IT = "set live.cash to the account's cash"


@dataclass(frozen=True, eq=False)
class Balance:
    """`is_overall` marks the sum of all currencies, which a statement gives in its base one."""

    label: str
    money: Money
    where: str
    account: str = ""
    is_overall: bool = False
    row: Row | None = None


def balances_in(rows: Sequence[Row]) -> list[Balance]:
    """Those of the rows of cash among the positions."""
    balances = []
    for row in (row for row in rows if row.kind == "cash"):
        own = row.currency or currency_named(f"{row.label} {row['name']}")
        money = row.value or Money(row.quantity or 0.0, own)
        # Beside a foreign amount, a value with no currency of its own may be converted already.
        is_converted = row.quantity and row.value and not row.is_at_par
        if is_converted and row.quantity and own and money.currency == own:
            money = Money(row.quantity, own)
        elif not money.currency and not is_converted:
            money = Money(money.amount, own)
        balances.append(Balance(row.label, money, row.where, row["account"], row=row))
    return balances


def balances_beside(
    positions: Sequence[RawTable], others: Sequence[RawTable], file: HoldingsFile
) -> list[Balance]:
    """From a column of cash, or else from a line such as `Cash balance, 250.75`."""
    found = [balance for table in (*positions, *others) for balance in _column(table, file)]
    if found:
        return found
    first, grid = positions[0], positions[0].grid
    starts = [int(table.rows[0]) for table in (*positions, *others) if len(table)]
    top = min(starts, default=len(grid.lines)) if not (file.table or file.tables) else 0
    lines = [replace(first, rows=np.arange(top)), *others]
    return [balance for table in lines for balance in _lines(table)]


def without_repeats(balances: Sequence[Balance], notices: list[Notice]) -> list[Balance]:
    """Leave out the balances that repeat, sum or restate others."""
    balances = [balance for balance in balances if balance.money.amount] or balances[:1]
    balances = [balance for balance in balances if balance.is_overall] or balances
    totals = [b for b in balances if words.TOTAL.fullmatch(plain(b.label))]
    memos = [b for b in balances if b not in totals and words.CASH_MEMO.search(plain(b.label))]
    parts = [b for b in balances if b not in totals and b not in memos]
    counted = parts or totals or memos
    for total in totals if parts else ():
        _check_total(total, parts, memos)
    groups: dict[tuple[object, ...], list[Balance]] = defaultdict(list)
    for balance in counted:
        table = id(balance.row.table) if balance.row else None
        groups[table, balance.account, balance.money.currency].append(balance)
    for group in (group for group in groups.values() if len(group) > 1):
        half = math.fsum(balance.money.amount for balance in group) / 2
        repeats = any(abs(balance.money.amount - half) < _CENT for balance in group)
        if repeats or not parts or group[0].row is None:
            raise _unclear(group, "may state the same cash more than once")
    left = [balance for balance in balances if balance not in counted]
    if left or any(len(group) > 1 for group in groups.values()):
        rest = f" Not added to it: {_describe(left)}." if left else ""
        notices.append(Notice("cash", f"The cash is {_describe(counted)}.{rest}"))
    return counted


def add_up(
    balances: Sequence[Balance], converter: Converter, notices: list[Notice]
) -> float | None:
    amounts = []
    for balance in balances:
        money, code = balance.money, balance.money.currency.replace("$", "USD")
        if (amount := converter.convert(money) if money.amount else 0.0) is None:
            raise InputError(
                f"{balance.where}: the cash of {money.amount:,.2f} is in {code}, and the prices "
                f"are in {converter.base}. Give its worth, as in `rates = {{{code} = RATE}}` under "
                f"live.holdings, or {_OR_STATE_IT}."
            )
        if amount != money.amount:
            message = (
                f"{balance.where}: cash of {money.amount:,.2f} {code} counts as {amount:,.2f}."
            )
            notices.append(Notice("cash", message))
        amounts.append(amount)
    return math.fsum(amounts) if amounts else None


def _check_total(total: Balance, parts: Sequence[Balance], memos: Sequence[Balance]) -> None:
    runs = [
        parts,
        [*parts, *memos],
        [part for part in parts if part.account == total.account],
        [part for part in parts if part.money.currency == total.money.currency],
    ]
    sums = (math.fsum(part.money.amount for part in run) for run in runs)
    agrees = [abs(each - total.money.amount) < _CENT * len(parts) for each in sums]
    is_mixed = len({part.money.currency for part in parts}) > 1
    if not (agrees[0] or any(agrees[2:]) or is_mixed):
        raise _unclear([*runs[1], total], "do not agree on the cash")


def _column(table: RawTable, file: HoldingsFile) -> Iterator[Balance]:
    roles = find_roles(table.header, file)
    if "cash" not in roles or not matches(table.cells(roles["cash"]), NUMBER).any():
        return
    table = current_rows(table, roles, file, [])
    currencies, accounts = (
        texts_of(table, roles[role]) if role in roles else [""] * len(table)
        for role in ("currency", "account")
    )
    overall = ["base" in plain(currency) for currency in currencies]
    codes = ["" if is_base else code for code, is_base in zip(currencies, overall, strict=True)]
    seen = set()  # beside positions, the balance is repeated on every row
    for row, money in enumerate(amounts_of(table, roles["cash"], codes)):
        if money and (accounts[row], money) not in seen:
            seen.add((accounts[row], money))
            label = table.header[roles["cash"]]
            yield Balance(label, money, table.where(row), accounts[row], overall[row])


def _lines(table: RawTable) -> Iterator[Balance]:
    for position, row in enumerate(table.rows.tolist()):
        cells = table.grid.row(row)
        figures = [i for i, cell in enumerate(cells) if words.FIGURE.fullmatch(cell)]
        before = cells[: figures[0]] if figures else []
        labels = [
            cell
            for cell in before
            if words.CASH.fullmatch(plain(cell)) and not words.NOT_A_BALANCE.search(plain(cell))
        ]
        is_overall = any("base currency" in plain(cell) for cell in before)
        # A row of several figures may hold last period's cash first.
        is_clear = len(figures) == 1 or any(plain(cell) == "ending cash" for cell in labels)
        if labels and is_clear:
            line = replace(table, header=("",) * len(cells), rows=table.rows[[position]])
            (money,) = amounts_of(line, figures[0], [currency_in(" ".join(cells))])
            if money:
                yield Balance(labels[-1], money, table.where(position), is_overall=is_overall)


def _describe(balances: Sequence[Balance]) -> str:
    return listing([f"{balance.label} ({balance.money.amount:,.2f})" for balance in balances])


def _unclear(balances: Sequence[Balance], fault: str) -> InputError:
    return InputError(
        f"{balances[-1].where}: {_describe(balances)} {fault}. Delete the line that does not "
        f"count, or {_OR_STATE_IT}."
    )
