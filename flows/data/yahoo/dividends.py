"""Dividends that Yahoo labels in another currency than the price's."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import Notice
from flows.data.yahoo import currency
from flows.data.yahoo.history import PriceHistory


def pairs(history: PriceHistory) -> set[str]:
    """The exchange rates that its dividends need."""
    own = currency.whole_unit(history.currency)[0]
    paid_in = {currency.whole_unit(code)[0] for code in _labels(history).values()}
    return {currency.pair(code, own) for code in paid_in - {own}}


def in_price_currency(
    ticker: str, history: PriceHistory, exchanges: Mapping[str, PriceHistory]
) -> tuple[PriceHistory, list[Notice]]:
    """Convert each at its ex-date's rate. One without a rate stays as listed, and is named."""
    bars, notices = history.bars.copy(), []
    outcomes: dict[tuple[str, bool], list[pd.Timestamp]] = {}
    for day, code in _labels(history).items():
        rate = _rate(code, history.currency, day, exchanges)
        if rate > 0:
            bars.loc[day:day, "dividend"] *= rate
        outcomes.setdefault((code, rate > 0), []).append(day)
    for (code, is_converted), days in outcomes.items():
        outcome = (
            "They are converted at each ex-date's rate."
            if is_converted
            else f"There is no rate for them, so they count as {history.currency}. Check them."
        )
        message = (
            f"{ticker} is priced in {history.currency}, and Yahoo labels {len(days)} of its "
            f"dividends {code}, the latest on {max(days):%Y-%m-%d}. {outcome}"
        )
        notices.append(Notice("dividend-currency", message, ticker, max(days).date()))
    return replace(history, bars=bars), notices


def _labels(history: PriceHistory) -> dict[pd.Timestamp, str]:
    labels = {pd.Timestamp(day): code for day, code in history.details.dividend_currencies.items()}
    return {day: code for day, code in labels.items() if day in history.bars.index}


def _rate(code: str, into: str, day: pd.Timestamp, exchanges: Mapping[str, PriceHistory]) -> float:
    (paid, paid_parts), (own, own_parts) = currency.whole_unit(code), currency.whole_unit(into)
    if paid == own:
        return own_parts / paid_parts
    if (exchange := exchanges.get(currency.pair(paid, own))) is None:
        return np.nan
    rates = currency.closing_rates(exchange).loc[day - currency.RATE_AGE_LIMIT : day]
    return float(rates.iloc[-1]) * own_parts / paid_parts if len(rates) else np.nan
