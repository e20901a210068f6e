"""Express prices in one currency, through Yahoo's exchange rates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import InputError, Notice
from flows.data.yahoo.history import PriceHistory

# Yahoo's codes for prices in a fraction of a currency, and how many make one.
_FRACTIONS = {
    "GBp": ("GBP", 100),
    "GBX": ("GBP", 100),
    "ZAc": ("ZAR", 100),
    "ILA": ("ILS", 100),
    "USX": ("USD", 100),
    "KWF": ("KWD", 1000),
}
_MONEY = ["adjusted", "quote", "dividend", "capital_gain"]
# Spans a weekend with a holiday on both sides.
RATE_AGE_LIMIT = pd.Timedelta(days=5)


def whole_unit(code: str) -> tuple[str, int]:
    """The currency, and how many of `code` make one of it."""
    return _FRACTIONS.get(code, (code, 1))


def closing_rates(exchange: PriceHistory) -> "pd.Series[float]":
    """The rate at the end of each day, which is the open of the next weekday's bar.

    The close of a past bar will not do: Yahoo usually puts the day's opening rate there.
    """
    opens, details = exchange.bars["open"].dropna(), exchange.details
    days = np.busday_offset(opens.index.to_numpy("datetime64[D]"), -1, roll="forward")
    latest = pd.Series(details.latest_rates, dtype=float)
    old = exchange.bars["quote"].loc[: details.old_until] if details.old_until else latest[:0]
    parts = [opens.set_axis(days), latest, old]  # the first that has a day counts
    rates: pd.Series[float] = pd.concat(
        part.set_axis(pd.DatetimeIndex(part.index).as_unit("us")) for part in parts
    )
    return rates[~rates.index.duplicated()].sort_index().loc[exchange.bars.index[0] :]


def on_own_days(exchange: PriceHistory) -> PriceHistory:
    """An exchange rate that is held as an asset, with each day's closing rate as its price."""
    rates = closing_rates(exchange).reindex(exchange.bars.index)
    bars = exchange.bars.assign(adjusted=rates, quote=rates)[rates.notna()]
    return replace(exchange, bars=bars if len(bars) else exchange.bars)


def in_whole_units(history: PriceHistory) -> PriceHistory:
    """One factor for the whole series: a switch of unit within it is for the quality checks."""
    currency, parts = whole_unit(history.currency)
    bars = history.bars.copy()
    bars[_MONEY] /= parts
    return replace(history, bars=bars, currency=currency)


def choose_base(histories: Mapping[str, PriceHistory], wanted: str | None) -> str:
    examples = {history.currency: ticker for ticker, history in reversed(list(histories.items()))}
    if "" in examples and (wanted or len(examples) > 1):
        raise InputError(f"data.tickers: Yahoo gives no currency for {examples['']}. Leave it out.")
    if wanted is None and len(examples) > 1:
        listed = ", ".join(sorted(f"{ticker} in {code}" for code, ticker in examples.items()))
        raise InputError(
            f"data.currency: the currencies differ ({listed}). "
            f'Name the one to convert to, as in currency = "{max(examples)}".'
        )
    return wanted or next(iter(examples))


def pair(currency: str, base: str) -> str:
    """The ticker of the price of `currency` in `base`."""
    return f"{currency}{base}=X"


def convert(
    ticker: str, history: PriceHistory, base: str, exchange: PriceHistory
) -> tuple[PriceHistory, list[Notice]]:
    """Multiply each date's values by that date's rate, or else by the last one before it."""
    name, rates = pair(history.currency, base), closing_rates(exchange)
    dates = history.bars.index
    if dates[0] < rates.index[0] or dates[-1] > rates.index[-1] + RATE_AGE_LIMIT:
        raise InputError(
            f"data.currency: {ticker} has prices from {dates[0]:%Y-%m-%d} to {dates[-1]:%Y-%m-%d}, "
            f"but the rate {name} runs from {rates.index[0]:%Y-%m-%d} to "
            f"{rates.index[-1]:%Y-%m-%d}. Keep data.start and data.end within those dates."
        )
    used = rates.iloc[rates.index.searchsorted(dates, side="right") - 1]
    if (used <= 0).any():
        raise InputError(
            f"data.currency: the rate {name} is {used.min():g} on {used.idxmin():%Y-%m-%d}, "
            f"so {ticker} cannot be converted. Leave it out, or change data.start or data.end."
        )
    age = dates - used.index
    is_too_old = age > RATE_AGE_LIMIT
    bars = history.bars.copy()
    bars[_MONEY] = bars[_MONEY].mul(used.to_numpy(), axis=0)
    bars.loc[is_too_old, ["adjusted", "quote"]] = float("nan")
    emptied = f"the last is over {RATE_AGE_LIMIT.days} days old, so its price is left empty"
    outcomes = {
        "the last earlier rate was used": dates[(age > pd.Timedelta(0)) & ~is_too_old],
        emptied: dates[is_too_old],
    }
    notices = [
        Notice(
            "exchange-rate",
            f"{name} has no rate on {len(days)} of {ticker}'s dates, the latest being "
            f"{days[-1]:%Y-%m-%d}; {outcome}.",
            ticker,
            days[-1].date(),
        )
        for outcome, days in outcomes.items()
        if len(days)
    ]
    return replace(history, bars=bars, currency=base), notices
