"""A paper account: its orders fill at their prices, and it carries over from run to run."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.calendar import periods_per_year
from drcore.stats import per_period
from flows.data import Dataset
from flows.pipelines.rebalance.account import Opening
from flows.pipelines.rebalance.market import Pricing, members, tradable
from flows.pipelines.rebalance.schedule import live_settings
from flows.store import Run
from flows.store.rebalance import date_of
from flows.study import Study

# Files round their adjusted prices, which moves them this much with no split or dividend.
_ROUNDED_PRICES = 5e-4
# 300 shares after a 1-for-3 split are 100, and not 99 and a remainder.
_WHOLE = 1e-6


def open_account(
    study: Study, dataset: Dataset, last: Run | None, store: Path
) -> tuple[Pricing, Opening]:
    """The account at the data's last close, from where its last run left it."""
    day, opening_cash = dataset.table.index[-1], float(live_settings(study).cash or 0.0)
    record = None if last is None else last.table("record")["wealth"]
    if last is None or record is None or record.index[0] == day:
        opening = Opening({}, opening_cash, record=pd.Series(opening_cash, [day]))
        return Pricing.load(study, dataset, [], store), opening
    if (before := last.manifest["data"]["currency"]) != dataset.panel.currency:
        raise InputError(
            f"The paper account is kept in {before or 'the currency of a file'}, and the prices "
            "are now in another. Change them back, or rename the study to open a new account."
        )
    notices = []
    if record.iloc[0] != opening_cash:
        message = f"live.cash only opens a paper account, and this one had {record.iloc[0]:,.2f}."
        notices.append(Notice("cash", message))

    # A second run on one date starts where the first did, so that the account moves once.
    stage = "before" if date_of(last) == day else "after"
    positions, cash = last.table("positions"), last.manifest["rebalance"][f"cash_{stage}"]
    shares = positions[f"shares_{stage}"].loc[lambda counts: counts != 0.0]
    left = shares.index.difference(tradable(study, dataset))
    market = _market_for(study, dataset, left, store)
    lost = left.difference(market.tickers)
    notices += [
        _closed(name, shares[name], positions["price"][name], date_of(last)) for name in lost
    ]
    cash, shares = cash + shares[lost] @ positions["price"][lost], shares.drop(lost)
    if stage == "after":
        counts, income = _grow(shares, last, market)
        prices = market.quotes.ffill().loc[counts.index, counts.columns]
        interest = _deposit(study, dataset, date_of(last), counts.index, notices)
        balance = interest * (cash + (income / interest).cumsum())
        if study.costs.has_financing:
            opening_values = shares * positions["price"][shares.index]
            values = pd.concat([opening_values.to_frame(date_of(last)).T, counts * prices])
            balance -= _financing(study, dataset, values, [cash, *balance], interest)
        record = pd.concat([record, balance + (counts * prices).sum(axis=1)])
        # A price that is a day late must not close a position that the study still wants.
        gone = set(market.ended()) - set(members(study, dataset))
        gone |= {name for name in left.difference(lost) if pd.isna(market.quotes[name].iloc[-1])}
        shares = _settle(study, counts.iloc[-1], market.quotes[sorted(gone)], notices)
        cash = record.iloc[-1] - shares @ prices.iloc[-1]
    held = {str(ticker): float(count) for ticker, count in shares.items() if count}
    for ticker in left.intersection(list(held)):
        message = f"{ticker} has left the study, so the paper account sells it."
        notices.append(Notice("other-holding", message, ticker))
    return market, Opening(held, float(cash), tuple(notices), record)


def _market_for(study: Study, dataset: Dataset, left: pd.Index, store: Path) -> Pricing:
    """Prices that include the holdings that have left the study, if the source has them."""
    priced = []
    for ticker in left:
        with suppress(InputError):
            Pricing.load(study, dataset, [ticker], store)
            priced.append(ticker)
    return Pricing.load(study, dataset, priced, store)


def _grow(
    held: "pd.Series[float]", last: Run, market: Pricing
) -> tuple[pd.DataFrame, "pd.Series[float]"]:
    """The shares held, and the dividends received, on each date since the last run."""
    panel, since = market.panel, date_of(last)
    table = panel.table[held.index].ffill()
    then, dates = table.reindex([since], method="ffill").iloc[0], table.index[table.index > since]
    if len(unknown := then.index[then.isna()]):
        raise InputError(
            f"No orders: the paper account has held {unknown[0]} since {since:%Y-%m-%d}, "
            "and its prices start later. Load data that goes back to that date."
        )
    if panel.splits is not None and panel.dividends is not None:
        _refuse_impossible_dividends(
            panel.dividends, panel.splits, market.quotes[held.index], dates
        )
        counts = panel.splits.loc[dates, held.index].fillna(1.0).cumprod() * held
        return counts, (counts * panel.dividends.loc[dates, held.index]).sum(axis=1)
    # With no events listed, what the adjusted prices earned beyond the quotes is paid in shares.
    worth = last.table("positions")["price"][held.index] * table.loc[dates] / then
    growth = worth / market.quotes[held.index].ffill().loc[dates]
    return growth.mask((growth - 1.0).abs() < _ROUNDED_PRICES, 1.0) * held, pd.Series(0.0, dates)


def _refuse_impossible_dividends(
    dividends: pd.DataFrame, splits: pd.DataFrame, quotes: pd.DataFrame, dates: pd.Index
) -> None:
    """A dividend in pence on a price in pounds would stay in the account's record for good."""
    before = quotes.ffill().shift().loc[dates]
    paid = dividends.reindex_like(before) * splits.reindex_like(before).fillna(1.0)
    for row, column in np.argwhere((paid >= before).to_numpy())[:1]:
        raise InputError(
            f"No orders: {before.columns[column]} lists a dividend of {paid.iloc[row, column]:g} "
            f"on {dates[row]:%Y-%m-%d}, on a price of {before.iloc[row, column]:g}. Correct it, or "
            'set data.on_bad_adjustment = "repair" to be paid what the adjusted price implies.'
        )


def _deposit(
    study: Study, dataset: Dataset, since: pd.Timestamp, dates: pd.Index, notices: list[Notice]
) -> "pd.Series[float]":
    """What one unit of cash has grown to on each date, at the backtest's risk-free rate."""
    rows, rates = pd.DatetimeIndex(dataset.table.index), dataset.risk_free
    if not isinstance(rates, pd.Series):
        per_year = study.backtest.periods_per_year or periods_per_year(rows)
        rates = pd.Series(per_period(rates, per_year), rows)
    if unknown := int(rates[rows > since].isna().sum()):
        message = f"The risk-free rate lacks {unknown} recent rows, on which cash earns nothing."
        notices.append(Notice("risk-free", message))
    # Resampled rows are further apart than the dates.
    wanted = pd.DatetimeIndex(dates).insert(0, since).to_julian_date()
    deposit = (1.0 + rates.fillna(0.0)).cumprod().to_numpy(dtype=float)
    grown = np.asarray(np.interp(wanted, rows.to_julian_date(), deposit))
    return pd.Series(grown[1:] / grown[0], dates, dtype=float)


def _financing(
    study: Study,
    dataset: Dataset,
    values: pd.DataFrame,
    balances: list[float],
    interest: "pd.Series[float]",
) -> "pd.Series[float]":
    """What short fees and the borrowing spread have taken from the cash by each date.

    The positions' `values`, and the `balances` of cash before these costs, begin a date earlier.
    """
    rows, held = pd.DatetimeIndex(dataset.table.index), values.columns
    per_year = study.backtest.periods_per_year or periods_per_year(rows)
    costs = study.costs.for_others(dataset.assets, held).for_assets(held, None, per_year)
    # Resampled rows are further apart than the dates.
    days = pd.DatetimeIndex(values.index).to_julian_date()
    elapsed = np.diff(np.interp(days, rows.to_julian_date(), np.arange(len(rows))))
    growth, paid = interest / interest.shift(fill_value=1.0), [0.0]
    for before, cash, share, grown in zip(
        values.to_numpy(), balances, elapsed, growth, strict=False
    ):
        paid.append(paid[-1] * grown + share * costs.of_holding(before, cash - paid[-1]))
    return pd.Series(paid[1:], interest.index, dtype=float)


def _settle(
    study: Study, counts: "pd.Series[float]", ended: pd.DataFrame, notices: list[Notice]
) -> "pd.Series[float]":
    """The shares that remain once odd fractions and the `ended` tickers are paid out in cash."""
    if not live_settings(study).fractional:
        counts = pd.Series(np.trunc(counts + np.sign(counts) * _WHOLE))
    for ticker in counts.index.intersection(ended.columns):
        quotes = ended[ticker].dropna()
        notices.append(_closed(ticker, counts[ticker], quotes.iloc[-1], quotes.index[-1]))
    return counts.mask(counts.index.isin(ended.columns), 0.0)


def _closed(ticker: str, count: float, price: float, day: pd.Timestamp) -> Notice:
    message = (
        f"{ticker} no longer has prices, so the paper account closed it at the last one known: "
        f"{count:.10g} shares at {price:.6g}, as on {day:%Y-%m-%d}, for {count * price:,.2f}. "
        "A real holder may have been paid more or less."
    )
    return Notice("delisted", message, ticker, day.date())
