"""The prices at which an account is valued and its orders are sized."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from drcore import InputError, Notice
from drcore.checks import label_text, listing
from flows.data import CASH, Dataset, load_data
from flows.data.cleaning.alignment import MAX_FILLED_PRICES
from flows.data.panel import Panel
from flows.pipelines.rebalance.delivery import missing_closes
from flows.study import Study, YahooData
from flows.support.errors import MissingCloseError, VanishedError


@dataclass(frozen=True, eq=False)
class Pricing:
    """Unresampled prices of the study's securities, and of other holdings that are to be sold."""

    panel: Panel
    tickers: list[str]
    notices: tuple[Notice, ...]
    study: Study

    @classmethod
    def load(cls, study: Study, dataset: Dataset, others: Collection[str], store: Path) -> Self:
        tickers = [*tradable(study, dataset), *others]
        panel = dataset.panel
        if others or study.data.resample:
            panel = _reload(study, dataset, tickers, others, store)
        adjusted = [
            ticker
            for ticker in tickers
            if "adj" in panel.origins.get(ticker, "").lower() or study.data.source == "sample"
            if not _is_quoted(panel, ticker)
        ]
        message = (
            f"The data has only adjusted prices for {listing(adjusted)}, so the orders use those. "
            "They differ from traded prices before a dividend or a split."
        )
        notices = (Notice("adjusted-prices", message),) if adjusted else ()
        return cls(panel, tickers, notices, study)

    @property
    def day(self) -> pd.Timestamp:
        return pd.DatetimeIndex(self.panel.table.index)[-1]

    @property
    def quotes(self) -> pd.DataFrame:
        """Traded closes where the source has them, or else its only prices. None is filled in."""
        table, quotes = self.panel.observed[self.tickers], self.panel.quotes
        if quotes is None:
            return table
        sources = {name: quotes if _is_quoted(self.panel, name) else table for name in self.tickers}
        return pd.DataFrame({name: source[name] for name, source in sources.items()})

    def ended(self) -> list[str]:
        """The tickers that have lacked a price for longer than any holiday lasts."""
        recent = self.panel.observed[self.tickers].iloc[-MAX_FILLED_PRICES - 1 :]
        is_unfilled = self.panel.table[self.tickers].iloc[-1].isna()
        return list(recent.columns[recent.isna().all() & is_unfilled])

    def last_prices(
        self, held: Collection[str], members: Collection[str], *, paper: bool
    ) -> "pd.Series[float]":
        """The last close by ticker. It is an error if a holding or a live member lacks one."""
        quotes = self.quotes
        prices = quotes.iloc[-1].where(self.panel.observed.iloc[-1][self.tickers].notna())
        needed = {*held, *(set(members) - set(self.ended()))}
        lacking = [name for name in self.tickers if name in needed and not prices[name] > 0]
        if lacking and isinstance(self.study.data, YahooData):
            raise missing_closes(self.study, lacking, self.day.date())
        if lacking:
            stale = [
                f"{ticker} (last on {label_text(quotes[ticker].last_valid_index())})"
                for ticker in lacking
            ]
            then = (
                ". The paper account then closes the position at its last price, and says so"
                if paper
                else " and out of the holdings, and add what it paid to the cash"
            )
            raise InputError(
                f"No orders: there is no price on {self.day:%Y-%m-%d} for {', '.join(stale)}. "
                "Update the data. If a ticker no longer trades, leave it out of data.tickers"
                f"{then}."
            )
        return prices[prices > 0]


def tradable(study: Study, dataset: Dataset) -> list[str]:
    """The study's assets, without its cash."""
    return [asset for asset in dataset.assets if not (study.data.cash and asset == CASH)]


def members(study: Study, dataset: Dataset) -> list[str]:
    """The assets that may be bought on the last date."""
    universe = dataset.universe
    return [a for a in tradable(study, dataset) if universe is None or universe[a].iloc[-1]]


def _is_quoted(panel: Panel, ticker: str) -> bool:
    quotes = panel.quotes
    return quotes is not None and ticker in quotes and bool(quotes[ticker].notna().any())


def _reload(
    study: Study, dataset: Dataset, tickers: list[str], others: Collection[str], store: Path
) -> Panel:
    try:
        panel = _load(study, dataset, tickers, store, allow_missing=True)
    except InputError as error:
        raise _unsellable(others, str(error)) from None
    if missing := [ticker for ticker in tickers if ticker not in panel.table]:
        _rule_out_outage(study, dataset, missing, store)
        raise _unsellable(missing, "The source has none.")
    if panel.table.index[-1] != dataset.table.index[-1]:
        raise _unsellable(others, f"There is none on {dataset.table.index[-1]:%Y-%m-%d}.")
    if isinstance(study.data, YahooData) and len(panel.table) > 1:
        # One missing close is Yahoo's delay. A paper account would take it for a delisting.
        before, last = (panel.observed.iloc[row] for row in (-2, -1))
        unsure = sorted(set(others) - set(study.data.delisted))
        if late := [name for name in unsure if pd.isna(last[name]) and pd.notna(before[name])]:
            raise missing_closes(study, late, panel.table.index[-1].date())
    return panel


def _load(
    study: Study, dataset: Dataset, tickers: list[str], store: Path, *, allow_missing: bool
) -> Panel:
    changes: dict[str, object] = {"tickers": tickers, "resample": None, "cash": False}
    changes["end"] = dataset.table.index[-1].date()
    if study.data.source == "yahoo":
        changes |= {"currency": dataset.panel.currency, "allow_missing": allow_missing}
    plain = study.backtest.model_copy(
        update={"benchmark": None, "membership": None, "risk_free": 0.0}
    )
    wider = replace(study, data=study.data.model_copy(update=changes), backtest=plain, groups=None)
    return load_data(wider, store).panel


def _rule_out_outage(study: Study, dataset: Dataset, missing: list[str], store: Path) -> None:
    """Ask for the missing tickers alone, so that an outage is raised as one."""
    try:
        _load(study, dataset, missing, store, allow_missing=False)
    except InputError:
        return
    except VanishedError:
        # The user has taken it out of the study, and Yahoo denies it: together, a delisting.
        is_paper = study.live is not None and study.live.holdings is None
        if is_paper and set(missing).isdisjoint(study.data.tickers or ()):
            return
        raise
    raise MissingCloseError(f"No orders: Yahoo failed to deliver {listing(missing)}. Try again.")


def _unsellable(tickers: Collection[str], reason: str) -> InputError:
    return InputError(
        f"No orders: selling {listing(tickers)} needs a price. {reason} "
        "Take what has none out of the holdings, or remove live.sell_others."
    )
