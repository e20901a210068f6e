"""An account as a run finds it, and reading one from the user's holdings."""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from flows.data import Dataset
from flows.live.holdings import read_holdings
from flows.live.market import Market, tradable
from flows.live.occasion import live_settings
from flows.settings import Live, TableFile
from flows.study import Study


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
) -> tuple[Market, Opening]:
    assets = tradable(study, dataset)
    opening = _from_file(file, live_settings(study), assets)
    others = [ticker for ticker in opening.shares if ticker not in assets]
    market = Market.load(study, dataset, others, store)
    doubts = _splits_since_saved(file, opening.shares, market)
    return market, replace(opening, notices=(*doubts, *opening.notices))


def _from_file(file: TableFile, live: Live, assets: Collection[str]) -> Opening:
    """The holdings under the study's own tickers, without those that are to be left alone."""
    holdings = read_holdings(file)
    notices = list(holdings.notices)
    shares: dict[str, float] = {}
    for name, quantity in holdings.quantities.items():
        ticker = _match(name, assets)
        if ticker not in (name, None):
            notices.append(Notice("respelt-holding", f"{name} is read as {ticker}.", ticker))
        if ticker is None:
            fate = "it is sold" if live.sell_others else "it is left alone, and not counted"
            message = f"{name} ({quantity:.10g} shares) is not among the study's assets: {fate}."
            notices.append(Notice("other-holding", message, name))
        if ticker is not None or live.sell_others:
            shares[ticker or name] = shares.get(ticker or name, 0.0) + quantity
    notices += _cash_notices(live.cash, holdings.cash, file)
    cash = (holdings.cash or 0.0) if live.cash is None else live.cash
    return Opening({ticker: count for ticker, count in shares.items() if count}, cash, (*notices,))


def _match(name: str, assets: Collection[str]) -> str | None:
    """Brokers write BRK.B or BRK/B for Yahoo's BRK-B. Missing that would buy it a second time."""
    if name in assets:
        return name
    alike = [asset for asset in assets if _folded(asset) == _folded(name)]
    if len(alike) > 1:
        raise InputError(f"live.holdings: {name} could be {' or '.join(alike)}. Spell it as one.")
    return alike[0] if alike else None


def _folded(ticker: str) -> str:
    return re.sub(r"[./ ]", "-", ticker.casefold().rstrip("."))


def _cash_notices(given: float | None, read: float | None, file: TableFile) -> Iterator[Notice]:
    if given is None and read is None:
        yield Notice("cash", f"Neither live.cash nor {file.path.name} gives any cash, so it is 0.")
    elif given is not None and read is not None and given != read:
        message = f"live.cash, {given:,.2f}, is used, and not the {read:,.2f} in {file.path.name}."
        yield Notice("cash", message)


def _splits_since_saved(file: TableFile, held: Collection[str], market: Market) -> Iterator[Notice]:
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
