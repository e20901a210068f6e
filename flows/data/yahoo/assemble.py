"""From a study's tickers to a panel: fetch, check what is missing, convert, join."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from flows.data.panel import Panel
from flows.data.traded import distributions
from flows.data.yahoo import currency, dividends
from flows.data.yahoo.downloader import Downloader
from flows.data.yahoo.history import PriceHistory, is_exchange_rate
from flows.data.yahoo.notices import cache_notices
from flows.study import YahooData
from flows.support.errors import ServiceError, VanishedError

# Failures beyond so many are named without their reasons.
_REASONS_SHOWN = 3


def download(
    settings: YahooData, cache: Path, extra: Sequence[str] = (), rates: Sequence[str] = ()
) -> Panel:
    """The study's dates of its tickers, then of `extra`, then of `rates`.

    Args:
        cache: The folder of the cache, made if need be.
        extra: Further prices, such as a benchmark's, which may never be missing.
        rates: Yields, which may never be missing and are left as Yahoo quotes them.
    """
    if both := [ticker for ticker in rates if ticker in (*settings.tickers, *extra)]:
        raise InputError(f"data: {both[0]!r} cannot be both a price and a rate. Keep one use.")
    downloader = Downloader(settings, cache)
    tickers = list(dict.fromkeys([*settings.tickers, *extra, *rates]))
    downloader.update(
        tickers, "Reading the cache" if settings.offline else "Downloading from Yahoo"
    )
    histories = _within_dates(downloader, tickers)
    missing = _check_missing(downloader, tickers, required=[*extra, *rates])
    histories, relabelled = _convert_dividends(downloader, histories)
    prices = {
        ticker: currency.in_whole_units(found)
        for ticker, found in histories.items()
        if ticker not in rates
    }
    base = currency.choose_base(prices, settings.currency)
    converted, conversions = _convert(downloader, prices, base)
    histories |= prices | converted
    repairs = [
        downloader.notices[name]
        for name in sorted(downloader.notices)
        if name in downloader.histories
    ]
    of_cache = cache_notices(downloader.histories, settings)
    origins = {ticker: "Close" if ticker in rates else "Adj Close" for ticker in histories}
    origins |= {
        ticker: f"Adj Close x {currency.pair(prices[ticker].currency, base)}"
        for ticker in converted
    }
    return Panel(
        table=_join(histories, "adjusted"),
        notices=(*of_cache, *repairs, *missing, *relabelled, *conversions),
        quotes=_join(histories, "quote"),
        splits=_join(histories, "split"),
        dividends=distributions(_join(histories, "dividend"), _join(histories, "capital_gain")),
        currency=base or None,
        origins=origins,
    )


def _within_dates(downloader: Downloader, tickers: Sequence[str]) -> dict[str, PriceHistory]:
    """Cut each history to the study's dates. One with nothing left becomes a failure."""
    histories = {}
    for ticker in filter(downloader.histories.__contains__, tickers):
        whole = downloader.histories[ticker]
        if is_exchange_rate(ticker):
            whole = currency.on_own_days(whole)
        part = whole.between(downloader.settings.start, downloader.settings.end)
        if part.bars.empty:
            downloader.failures[ticker] = InputError(
                f"Yahoo has no prices for {ticker!r} between data.start and data.end, only from "
                f"{whole.bars.index[0]:%Y-%m-%d} to {whole.bars.index[-1]:%Y-%m-%d}."
            )
        else:
            histories[ticker] = part
    return histories


def _check_missing(
    downloader: Downloader, tickers: Sequence[str], required: Sequence[str]
) -> list[Notice]:
    """Raise, unless the study can do without each ticker that failed."""
    failed = [ticker for ticker in tickers if ticker in downloader.failures]
    unasked = len(set(tickers) - downloader.histories.keys() - set(failed))
    if unasked:
        raise ServiceError(
            f"{_reasons(downloader, failed)} The other {unasked} were not asked for. "
            "What arrived is cached. Check the connection, or try again later."
        )
    needed = [ticker for ticker in failed if ticker in required]
    is_optional = not needed and not set(downloader.settings.tickers) <= set(failed)
    if failed and not (downloader.settings.allow_missing and is_optional):
        advice = " To go on with the rest, set data.allow_missing = true." if is_optional else ""
        fatal = needed if downloader.settings.allow_missing and needed else failed
        raise _failure(downloader, fatal, "data.tickers" if not needed else "data", advice)
    return [
        Notice("missing-ticker", f"{ticker} is left out. {downloader.failures[ticker]}", ticker)
        for ticker in failed
    ]


def _failure(
    downloader: Downloader, failed: Sequence[str], key: str, advice: str = ""
) -> Exception:
    """The error to raise. It is bad input if any failure is, since no retry would mend that."""
    reasons = _reasons(downloader, failed)
    if any(isinstance(downloader.failures[ticker], InputError) for ticker in failed):
        return InputError(f"{key}: {reasons}{advice}")
    if all(isinstance(downloader.failures[ticker], VanishedError) for ticker in failed):
        return VanishedError(f"{reasons} Otherwise try again later.")
    return ServiceError(
        f"{reasons} What arrived is cached. Check the connection, or try again later.{advice}"
    )


def _reasons(downloader: Downloader, failed: Sequence[str]) -> str:
    ranked = sorted(
        failed, key=lambda ticker: isinstance(downloader.failures[ticker], ServiceError)
    )
    reasons = " ".join(str(downloader.failures[ticker]) for ticker in ranked[:_REASONS_SHOWN])
    others = ", ".join(ranked[_REASONS_SHOWN:])
    return f"{reasons} Also missing: {others}." if others else reasons


def _convert_dividends(
    downloader: Downloader, histories: Mapping[str, PriceHistory]
) -> tuple[dict[str, PriceHistory], list[Notice]]:
    """The histories with each dividend in its price's own currency."""
    exchange = downloader.exchange_rates(
        name for found in histories.values() for name in dividends.pairs(found)
    )
    if outages := [name for name, why in exchange.failures.items() if type(why) is ServiceError]:
        raise _failure(exchange, sorted(outages), "data")
    converted, notices = {}, []
    for ticker, found in histories.items():
        converted[ticker], said = dividends.in_price_currency(ticker, found, exchange.histories)
        notices += said
    return converted, notices


def _convert(
    downloader: Downloader, prices: Mapping[str, PriceHistory], base: str
) -> tuple[dict[str, PriceHistory], list[Notice]]:
    """The prices that are not in `base`, converted."""
    pairs = {
        ticker: currency.pair(found.currency, base)
        for ticker, found in prices.items()
        if found.currency != base
    }
    exchange = downloader.exchange_rates(pairs.values())
    if failed := sorted(exchange.failures):
        stranded = ", ".join(ticker for ticker, name in pairs.items() if name in failed)
        advice = f" Without a rate, {stranded} cannot be converted to {base}."
        raise _failure(exchange, failed, "data.currency", advice)
    converted, notices = {}, []
    for ticker, name in pairs.items():
        rate = exchange.histories[name]
        converted[ticker], gaps = currency.convert(ticker, prices[ticker], base, rate)
        notices += gaps
    return converted, notices


def _join(histories: Mapping[str, PriceHistory], column: str) -> pd.DataFrame:
    columns = {ticker: found.bars[column] for ticker, found in histories.items()}
    return pd.concat(columns, axis=1, sort=True).rename_axis(index="date")
