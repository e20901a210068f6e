"""Notices on cached histories that are stale, cut short or in the first format."""

from collections.abc import Iterator, Mapping

import pandas as pd

from drcore import Notice
from drcore.checks import listing
from flows.data.yahoo import history
from flows.data.yahoo.history import PriceHistory, is_exchange_rate
from flows.study import YahooData


def cache_notices(histories: Mapping[str, PriceHistory], settings: YahooData) -> Iterator[Notice]:
    histories = dict(sorted(histories.items()))
    if settings.offline:
        yield _age(histories)
    yield from _old_formats(histories)
    for ticker, found in histories.items():
        first, last = found.bars.index[0].date(), found.bars.index[-1].date()
        if ticker in settings.delisted:
            message = f"{ticker} is in data.delisted, so its cached prices, to {last}, are used."
            yield Notice("delisted", message, ticker, last)
        elif found.starts_late and not (settings.start and settings.start >= first):
            message = (
                f"Yahoo's prices for {ticker} start on {first}, though it dates the first trade "
                f"{found.details.first_trade}. The whole history is asked for at each update."
            )
            yield Notice("short-reply", message, ticker, first)


def _age(histories: Mapping[str, PriceHistory]) -> Notice:
    ticker = min(histories, key=lambda name: histories[name].fetched)
    oldest = histories[ticker]
    hours = (history.now() - oldest.fetched) / pd.Timedelta(hours=1)
    age = f"{hours:.1f} hours" if hours < 48 else f"{hours / 24:.0f} days"
    return Notice(
        "offline",
        f"Yahoo was not asked (data.offline). The cache is up to {age} old: {ticker} was fetched "
        f"on {oldest.fetched:%Y-%m-%d %H:%M} UTC and ends on {oldest.bars.index[-1]:%Y-%m-%d}.",
    )


def _old_formats(histories: Mapping[str, PriceHistory]) -> Iterator[Notice]:
    old = {name: found for name, found in histories.items() if found.details.old_until}
    lacks = {
        "opening rates, so its closes are used, which Yahoo usually dates a day late": [
            name for name in old if is_exchange_rate(name)
        ],
        "capital gains and the currencies of dividends, so a payout may be missed or misvalued": [
            name for name, found in old.items() if _has_paid(found.bars)
        ],
    }
    for lack, tickers in lacks.items():
        if tickers:
            message = (
                f"The cache of {listing(tickers)} is from an earlier version and lacks {lack}. "
                "A whole reply from Yahoo, in a run without data.offline, replaces it."
            )
            yield Notice("old-cache", message)


def _has_paid(bars: pd.DataFrame) -> bool:
    """A payout that is not listed still shows, as a step in the adjusted over the traded close."""
    steps = (bars["adjusted"] / bars["quote"]).pct_change().abs()[bars["split"].isna()]
    return bool(bars["dividend"].notna().any() or (steps > 10 * history.SAME_PRICE).any())
