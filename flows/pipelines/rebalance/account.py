"""An account as a run finds it, and reading one from the user's holdings."""

import datetime as dt
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from drcore import Notice
from flows.data import Dataset
from flows.pipelines.rebalance.holdings import Holdings, read_holdings, reconcile
from flows.pipelines.rebalance.market import Pricing, tradable
from flows.pipelines.rebalance.schedule import live_settings
from flows.study import Live, Study, TableFile


@dataclass(frozen=True, eq=False)
class Opening:
    """An account before its orders.

    Attributes:
        shares: By ticker, and never zero.
        record: A paper account's wealth at each close so far, before that day's trades.
        has_held: Whether an earlier run found shares in it.
    """

    shares: dict[str, float]
    cash: float
    notices: tuple[Notice, ...] = ()
    record: "pd.Series[float] | None" = None
    has_held: bool = False

    @property
    def is_paper(self) -> bool:
        return self.record is not None

    @property
    def is_new(self) -> bool:
        """Whether its next trade is what a backtest calls the first purchase."""
        return not self.shares and not self.has_held


def open_account(
    study: Study, dataset: Dataset, file: TableFile, store: Path
) -> tuple[Pricing, Opening]:
    """Read the holdings, and refuse them unless they reconcile with the study's prices."""
    assets, live = tradable(study, dataset), live_settings(study)
    holdings = read_holdings(file, assets, dataset.panel.currency, needs_cash=live.cash is None)
    opening = _opening(holdings, file, live, assets)
    others = [ticker for ticker in opening.shares if ticker not in assets]
    market = Pricing.load(study, dataset, others, store)
    unchecked = reconcile(holdings, _closes_of_todays_shares(market, opening.shares))
    doubts = _splits_since_saved(file, opening.shares, market)
    return market, replace(opening, notices=(*doubts, *opening.notices, *unchecked))


def _opening(holdings: Holdings, file: TableFile, live: Live, assets: Collection[str]) -> Opening:
    """The account, less the holdings outside the study unless `live.sell_others` is set."""
    notices = list(holdings.notices)
    shares: dict[str, float] = {}
    for ticker, quantity in holdings.quantities.items():
        if ticker not in assets:
            fate = "it is sold" if live.sell_others else "it is left alone, and not counted"
            message = f"{ticker} ({quantity:.10g} shares) is not among the study's assets: {fate}."
            notices.append(
                Notice("other-holding", message + holdings.advice(ticker, assets), ticker)
            )
        if ticker in assets or live.sell_others:
            shares[ticker] = quantity
    notices += _cash_notices(live.cash, holdings.cash, file)
    cash = (holdings.cash or 0.0) if live.cash is None else live.cash
    return Opening(shares, cash, tuple(notices))


def _closes_of_todays_shares(market: Pricing, held: Collection[str]) -> pd.DataFrame:
    """Adjusted prices, scaled to end at the last traded close.

    Traded closes would not do: a file from before a split agrees with those of its own day.
    """
    adjusted = market.panel.observed[list(held)]
    return adjusted * (market.quotes[list(held)] / adjusted).ffill().iloc[-1]


def _cash_notices(given: float | None, read: float | None, file: TableFile) -> Iterator[Notice]:
    if given is None and read is None:
        yield Notice("cash", f"Neither live.cash nor {file.path.name} gives any cash, so it is 0.")
    elif given is not None and read is not None and given != read:
        message = f"live.cash, {given:,.2f}, is used, and not the {read:,.2f} in {file.path.name}."
        yield Notice("cash", message)


def _splits_since_saved(
    file: TableFile, held: Collection[str], market: Pricing
) -> Iterator[Notice]:
    if market.panel.splits is None:
        return
    saved = dt.date.fromtimestamp(file.path.stat().st_mtime)
    for ticker in held:
        for day in market.panel.splits[ticker].loc[pd.Timestamp(saved) :].dropna().index:
            message = (
                f"{ticker} split on {day:%Y-%m-%d}, and {file.path.name} was saved on {saved}. "
                "Check that it has the new number of shares."
            )
            yield Notice("split-holding", message, ticker, day.date())
