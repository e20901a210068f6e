"""Read a holdings file into positions and cash."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.parsing import RawTable
from flows.pipelines.rebalance.holdings import cash, meaning
from flows.pipelines.rebalance.holdings.columns import check_roles, quoted
from flows.pipelines.rebalance.holdings.kinds import classify
from flows.pipelines.rebalance.holdings.money import Converter
from flows.pipelines.rebalance.holdings.names import ISIN, advice_on_stray, find_ticker
from flows.pipelines.rebalance.holdings.roles import roles_of
from flows.pipelines.rebalance.holdings.rows import Row, read_rows
from flows.pipelines.rebalance.holdings.sections import find_tables
from flows.study import HoldingsFile, TableFile


@dataclass(frozen=True, eq=False)
class Holdings:
    """What the file says.

    Attributes:
        lots: The rows of each position, under the study's ticker where it has one.
        cash: In the currency of the prices, if the file states it.
        rows: Every row, in order, for the check of the totals.
    """

    lots: dict[str, list[Row]]
    cash: float | None
    notices: tuple[Notice, ...]
    rows: tuple[Row, ...]
    converter: Converter

    @property
    def file(self) -> HoldingsFile:
        return self.converter.file

    @property
    def quantities(self) -> dict[str, float]:
        """Shares by ticker, and never zero."""
        totals = {ticker: _shares(rows) for ticker, rows in self.lots.items()}
        return {ticker: total for ticker, total in totals.items() if total}

    def advice(self, ticker: str, assets: Collection[str]) -> str:
        return advice_on_stray(self.lots[ticker][0], assets)


def read_holdings(
    file: TableFile,
    assets: Collection[str] = (),
    currency: str | None = None,
    *,
    needs_cash: bool = True,
) -> Holdings:
    """`currency` is that of the prices. Unclear cash is refused only if it is needed."""
    file = HoldingsFile.of(file)
    tables, others = find_tables(file)
    notices = list(tables[0].notices)
    rows = [row for table in tables for row in _read_table(table, file, assets, notices)]
    _note_accounts(rows, file, notices)
    lots = _by_ticker(rows, file, assets, notices)

    balances = cash.balances_in(rows)
    held = [row for ticker in lots if ticker in assets or not assets for row in lots[ticker]]
    quoted_in = [row.price.currency if row.price else row.currency for row in held]
    valued_in = [row.value.currency for row in held if row.value]
    converter = Converter.find(file, currency, quoted_in if any(quoted_in) else valued_in)
    if converter.base == "GBX" and "GBP" in valued_in and not file.currency:
        converter = replace(converter, base="GBP")
    try:
        counted = cash.without_repeats(
            balances or cash.balances_beside(tables, others, file), notices
        )
        if not converter.base:
            converter = Converter.find(file, None, [balance.money.currency for balance in counted])
        amount = cash.add_up(counted, converter, notices)
    except InputError:
        if needs_cash:
            raise
        # The totals cannot be checked without knowing which rows of cash they include.
        rows, counted, amount = [row for row in rows if row.kind != "total"], [], None
    repeated = {balance.row for balance in balances if balance not in counted}
    rows = [row for row in rows if row not in repeated]
    return Holdings(lots, amount, tuple(notices), tuple(rows), converter)


def _read_table(
    table: RawTable, file: HoldingsFile, assets: Collection[str], notices: list[Notice]
) -> list[Row]:
    roles = roles_of(table, file)
    check_roles(table, roles, file)
    table = meaning.current_rows(table, roles, file, notices)
    rows = classify(list(read_rows(table, roles, notices)), file, assets, notices)
    return meaning.interpret(rows, file, notices)


def _note_accounts(rows: Sequence[Row], file: HoldingsFile, notices: list[Notice]) -> None:
    accounts = sorted({row["account"] for row in rows if row.kind in ("position", "cash")} - {""})
    if file.account is not None and rows and not accounts:
        raise InputError(
            f"live.holdings.account: {file.path} has no column of accounts. Name it in "
            "`columns`, as in {account = 1}, or remove the key."
        )
    if len(accounts) > 1:
        message = (
            f"{file.path.name} has the accounts {listing(accounts)}, which are added up. For one "
            f"alone, set `account = {quoted(accounts[0])}` under live.holdings."
        )
        notices.append(Notice("several-accounts", message))


def _by_ticker(
    rows: Sequence[Row], file: HoldingsFile, assets: Collection[str], notices: list[Notice]
) -> dict[str, list[Row]]:
    """A ticker may stand on several rows: one for each lot or account."""
    lots: dict[str, list[Row]] = defaultdict(list)
    for row in (row for row in rows if row.kind == "position"):
        lots[find_ticker(row, file, assets)].append(row)
    for ticker, own in lots.items():
        for name in sorted({row["ticker"] for row in own} - {ticker, *(file.tickers or ())}):
            notices.append(Notice("respelt-holding", f"{name} is read as {ticker}.", ticker))
        if len(own) > 1:
            total = _shares(own)
            message = f"{ticker} stands on {len(own)} rows, which add up to {total:.10g} shares."
            notices.append(Notice("repeated-holding", message, ticker))
    if assets and lots and all(ISIN.fullmatch(name) and name not in assets for name in lots):
        name = next(iter(lots))
        raise InputError(
            f"No orders: {file.path} names its holdings by ISIN, and the study by ticker, so they "
            f'would be bought again. Match them, as in `tickers = {{{name} = "TICKER"}}` under '
            "live.holdings, or list them in leave_alone."
        )
    return dict(lots)


def _shares(rows: Sequence[Row]) -> float:
    return math.fsum(row.quantity or 0.0 for row in rows)
