"""Compare a file's own prices, values and totals with ours, before any order is written."""

import datetime as dt
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.arrays import Floats
from flows.data.parsing.dates import DATE, parse_dates
from flows.data.parsing.numbers import CellError
from flows.pipelines.rebalance.holdings import vocabulary as words
from flows.pipelines.rebalance.holdings.ambiguity import may_be_short
from flows.pipelines.rebalance.holdings.columns import as_key, find_roles, quoted, unused_columns
from flows.pipelines.rebalance.holdings.read import Holdings
from flows.pipelines.rebalance.holdings.roles import figures_in
from flows.pipelines.rebalance.holdings.rows import Row
from flows.pipelines.rebalance.holdings.totals import check_totals

# Wider than most moves within a day, and narrower than an 11-for-10 split.
TOLERANCE = 0.05
# An undated file may be this old. A dated one may show the closes of a few days before.
_AGE, _LAG = pd.Timedelta(days=14), pd.Timedelta(days=5)
# A day's move by this factor may be a split that the prices do not list: the least is 4-for-3.
_JUMP = 1.3
# Values are rounded, to a whole unit at worst.
_ROUNDING = 0.5


def reconcile(holdings: Holdings, closes: pd.DataFrame) -> list[Notice]:
    """Raise unless they agree. `closes` are for one of today's shares, whatever split since."""
    tolerance = holdings.file.tolerance or TOLERANCE
    days = pd.DatetimeIndex(closes.index)
    is_near = days >= min(days[-1] - _AGE, days[-2:][0])
    for day in _stated_dates(holdings):
        is_near |= (days >= day - _LAG) & (days <= day)
    notices: list[Notice] = []
    faults: list[tuple[Row, str, float]] = []
    latest: dict[Row, float] = {}
    for ticker in (ticker for ticker in holdings.lots if ticker in closes):
        if (history := _since_last_jump(closes[ticker].dropna())).empty:
            continue
        near = np.array([*history[history.index.isin(days[is_near])], history.iloc[-1]])
        for row in (row for row in holdings.lots[ticker] if row.quantity):
            latest[row] = float(near[-1])
            notices += _unchecked(row, ticker, holdings)
            if (ratio := _mismatch(row, holdings, near, tolerance)) is not None:
                faults.append((row, ticker, ratio))
    if faults:
        raise _refusal(faults, holdings, latest, tolerance)
    _refuse_unmarked_shorts(holdings, latest)
    return [*notices, *check_totals(holdings, latest, tolerance)]


def _refuse_unmarked_shorts(holdings: Holdings, latest: Mapping[Row, float]) -> None:
    """A column that is as large as our values on every row gives their sign, under any heading."""
    for table in dict.fromkeys(row.table for row in latest if "value" not in row.roles):
        rows = [row for row in latest if row.table is table]
        ours = np.array([(row.quantity or 0.0) * latest[row] for row in rows])
        for column in unused_columns(table.header, rows[0].roles, holdings.file):
            ratios = figures_in(table, column)[[row.position for row in rows]] / ours
            shorts = np.flatnonzero((ratios < 0.0) & (ours > 0.0))
            is_value = not words.is_about_cost(table.header[column])
            if len(shorts) and is_value and (abs(abs(ratios) - 1.0) < _JUMP - 1.0).all():
                raise may_be_short(rows[shorts[0]], column)


def _since_last_jump(closes: "pd.Series[float]") -> "pd.Series[float]":
    closes = closes[closes > 0.0]
    jumps = np.flatnonzero(np.abs(np.diff(np.log(closes.to_numpy()))) > math.log(_JUMP))
    return closes.iloc[jumps[-1] + 1 :] if len(jumps) else closes


def _stated_dates(holdings: Holdings) -> Iterator[pd.Timestamp]:
    """The day it was saved, and any in its date column or title, read either way round."""
    yield pd.Timestamp(dt.date.fromtimestamp(holdings.file.path.stat().st_mtime))
    texts = {row["date"] for row in holdings.rows}
    texts |= {cell for row in holdings.rows[:1] for line in row.table.above for cell in line}
    for text in texts:
        for found in re.findall(rf"\b{DATE}\b", text, re.IGNORECASE):
            for day_first in (False, True):
                with suppress(CellError):
                    yield pd.Timestamp(parse_dates([found], day_first)[0])


def _mismatch(row: Row, holdings: Holdings, near: Floats, tolerance: float) -> float | None:
    """The file's worth of a share over ours, if they disagree.

    The value decides where there is one, since it tests the quantity too. A price in pence
    beside a value in pounds is then no fault.
    """
    shares = abs(row.quantity or 0.0)

    def agrees(amount: float, slack: float = 0.0) -> bool:
        low, high = near / (1.0 + tolerance) - slack, near * (1.0 + tolerance) + slack
        return bool(((low <= amount) & (amount <= high)).any())

    price, value = (holdings.converter.convert(money) for money in (row.price, row.value))
    if value is None or row.value is None:
        return None if not price or agrees(abs(price)) else abs(price) / near[-1]
    if agrees(abs(value) / shares, _ROUNDING / shares):
        return None
    # Beside a foreign price, the value may be in the account's currency already.
    is_foreign = row.price and row.price.currency not in ("", holdings.converter.base)
    if is_foreign and price and agrees(price) and agrees(abs(row.value.amount) / shares):
        return None
    return float(abs(value) / shares / near[-1])


def _unchecked(row: Row, ticker: str, holdings: Holdings) -> Iterator[Notice]:
    price, value = (holdings.converter.convert(money) for money in (row.price, row.value))
    kinds = [words.plain(row["type"]), row.section]
    if value is None and any(map(words.FIXED_INCOME.fullmatch, kinds)):
        doubt = (
            f"{row.where}: {row.label} is listed as {row['type'] or row.section}, and no value "
            f"shows whether {row.quantity:.10g} counts shares or face value."
        )
        if words.BOND.fullmatch(kinds[0]):
            raise InputError(
                f"No orders: {doubt} If it is a bond, set "
                f"`leave_alone = [{_row_key(row, holdings)}]`. If it is "
                f"a fund, set `ignore_columns = [{_key(row, 'type', holdings)}]` under "
                "live.holdings."
            )
        yield Notice("unchecked-holding", f"{doubt} It is read as shares.", ticker)
    elif value is None and price is None and kinds[0] and not words.SHARES.search(kinds[0]):
        message = f"{row.where}: {row.label} is listed as {row['type']}, and is read as shares."
        advice = (
            f"If it is not, set `leave_alone = [{_row_key(row, holdings)}]` under live.holdings."
        )
        yield Notice("unchecked-holding", f"{message} {advice}", ticker)
    elif (money := row.value or row.price) and (value if row.value else price) is None:
        message = (
            f"{row.where}: the worth of {ticker} is stated in {money.currency}, and is not "
            "checked. Give that currency's worth in live.holdings.rates."
        )
        yield Notice("unchecked-holding", message, ticker)


def _refusal(
    faults: Sequence[tuple[Row, str, float]],
    holdings: Holdings,
    latest: Mapping[Row, float],
    tolerance: float,
) -> InputError:
    row, ticker, ratio = faults[0]
    role = "price" if holdings.converter.convert(row.value) is None else "value"
    ours = latest[row] * (abs(row.quantity or 0.0) if role == "value" else 1.0)
    found = f"the price of {ticker} is {ratio * ours:,.2f}, and ours is {ours:,.2f}"
    if role == "value":
        found = (
            f"{row.quantity:.10g} {ticker} at our price of {latest[row]:,.2f} are worth "
            f"{ours:,.2f}, but the file's value is {ratio * ours:,.2f}"
        )
    ratios = np.array([fault[2] for fault in faults])
    advice = ["If the file is from before a split, download it again."]
    if ratios.min() > 0.0 and (worst := max(ratios.max(), 1 / ratios.min())) < _JUMP:
        wide = math.ceil(100 * (worst - 1) + 1e-6) / 100
        advice.append(f"If it is only old, set `tolerance = {wide}`.")
    is_bond = row.price and row.value and abs(row.price.amount / latest[row] - 1) < tolerance
    for unit in (100.0, 0.01):
        if len(faults) == len(latest) and not is_bond and (abs(ratios * unit - 1) < 0.2).all():
            scale = unit * (holdings.file.scale or 1.0)
            advice.append(f"If one is in pence and the other in pounds, set `scale = {scale:g}`.")
    lines = ", ".join(_row_key(fault[0], holdings) for fault in faults)
    advice += [
        f"If it is a bond, an option or another security, set `leave_alone = [{lines}]`.",
        f"If that column is no market {role} in the currency of our prices, set "
        f"`ignore_columns = [{_key(row, role, holdings)}]`.",
    ]
    more = f" So do {len(faults) - 1} more of its rows." if len(faults) > 1 else ""
    return InputError(
        f"No orders: {row.where}: {found}. They differ by more than the tolerance of "
        f"{100 * tolerance:g}%.{more} {' '.join(advice)} These keys go under live.holdings."
    )


def _row_key(row: Row, holdings: Holdings) -> str:
    """By name if that is its alone, since the next download may move it to another line."""
    for name in (row["ticker"], row["name"]):
        if sum(other.is_among([name]) for other in holdings.rows) == 1:
            return quoted(name)
    return str(row.line)


def _key(row: Row, role: str, holdings: Holdings) -> str:
    header = row.table.header
    return as_key(header, (row.roles | find_roles(header, holdings.file))[role])
