"""Express prices in one currency, through Yahoo's exchange rates."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from drcore import InputError, Notice
from flows.data.yahoo.history import History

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


def in_whole_units(history: History) -> History:
    """One factor for the whole series: a switch of unit within it is for the quality checks."""
    currency, parts = _FRACTIONS.get(history.currency, (history.currency, 1))
    bars = history.bars.copy()
    bars[_MONEY] /= parts
    return replace(history, bars=bars, currency=currency)


def choose_base(histories: Mapping[str, History], wanted: str | None) -> str:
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
    ticker: str, history: History, base: str, exchange: History
) -> tuple[History, list[Notice]]:
    """Multiply each date's values by that date's rate, or else by the last one before it."""
    name, rates = pair(history.currency, base), exchange.bars["quote"]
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
