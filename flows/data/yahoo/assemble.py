"""From a study's tickers to a panel: fetch, account for what is missing, convert, join."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from flows.data.panel import Panel
from flows.data.traded import distributions
from flows.data.yahoo import currency, dividends, remarks
from flows.data.yahoo.batch import Batch
from flows.data.yahoo.history import History, is_exchange_rate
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
    batch = Batch(settings, cache)
    tickers = list(dict.fromkeys([*settings.tickers, *extra, *rates]))
    batch.gather(tickers, "Reading the cache" if settings.offline else "Downloading from Yahoo")
    histories = _within_dates(batch, tickers)
    missing = _account_for_missing(batch, tickers, required=[*extra, *rates])
    histories, relabelled = _convert_dividends(batch, histories)
    prices = {
        ticker: currency.in_whole_units(found)
        for ticker, found in histories.items()
        if ticker not in rates
    }
    base = currency.choose_base(prices, settings.currency)
    converted, conversions = _convert(batch, prices, base)
    histories |= prices | converted
    repairs = [batch.notices[name] for name in sorted(batch.notices) if name in batch.histories]
    lacks = remarks.on_entries(batch.histories, settings)
    origins = {ticker: "Close" if ticker in rates else "Adj Close" for ticker in histories}
    origins |= {
        ticker: f"Adj Close x {currency.pair(prices[ticker].currency, base)}"
        for ticker in converted
    }
    return Panel(
        table=_join(histories, "adjusted"),
        notices=(*lacks, *repairs, *missing, *relabelled, *conversions),
        quotes=_join(histories, "quote"),
        splits=_join(histories, "split"),
        dividends=distributions(_join(histories, "dividend"), _join(histories, "capital_gain")),
        currency=base or None,
        origins=origins,
    )


def _within_dates(batch: Batch, tickers: Sequence[str]) -> dict[str, History]:
    """Cut each history to the study's dates. One with nothing left becomes a failure."""
    histories = {}
    for ticker in filter(batch.histories.__contains__, tickers):
        whole = batch.histories[ticker]
        if is_exchange_rate(ticker):
            whole = currency.on_own_days(whole)
        part = whole.between(batch.settings.start, batch.settings.end)
        if part.bars.empty:
            batch.failures[ticker] = InputError(
                f"Yahoo has no prices for {ticker!r} between data.start and data.end, only from "
                f"{whole.bars.index[0]:%Y-%m-%d} to {whole.bars.index[-1]:%Y-%m-%d}."
            )
        else:
            histories[ticker] = part
    return histories


def _account_for_missing(
    batch: Batch, tickers: Sequence[str], required: Sequence[str]
) -> list[Notice]:
    """Raise, unless the study can do without each ticker that failed."""
    failed = [ticker for ticker in tickers if ticker in batch.failures]
    unasked = len(set(tickers) - batch.histories.keys() - set(failed))
    if unasked:
        raise ServiceError(
            f"{_reasons(batch, failed)} The other {unasked} were not asked for. "
            "What arrived is cached. Check the connection, or try again later."
        )
    needed = [ticker for ticker in failed if ticker in required]
    is_optional = not needed and not set(batch.settings.tickers) <= set(failed)
    if failed and not (batch.settings.allow_missing and is_optional):
        advice = " To go on with the rest, set data.allow_missing = true." if is_optional else ""
        fatal = needed if batch.settings.allow_missing and needed else failed
        raise _failure(batch, fatal, "data.tickers" if not needed else "data", advice)
    return [
        Notice("missing-ticker", f"{ticker} is left out. {batch.failures[ticker]}", ticker)
        for ticker in failed
    ]


def _failure(batch: Batch, failed: Sequence[str], key: str, advice: str = "") -> Exception:
    """Bad input outranks an outage, because no later try would mend it."""
    reasons = _reasons(batch, failed)
    if any(isinstance(batch.failures[ticker], InputError) for ticker in failed):
        return InputError(f"{key}: {reasons}{advice}")
    if all(isinstance(batch.failures[ticker], VanishedError) for ticker in failed):
        return VanishedError(f"{reasons} Otherwise try again later.")
    return ServiceError(
        f"{reasons} What arrived is cached. Check the connection, or try again later.{advice}"
    )


def _reasons(batch: Batch, failed: Sequence[str]) -> str:
    ranked = sorted(failed, key=lambda ticker: isinstance(batch.failures[ticker], ServiceError))
    reasons = " ".join(str(batch.failures[ticker]) for ticker in ranked[:_REASONS_SHOWN])
    others = ", ".join(ranked[_REASONS_SHOWN:])
    return f"{reasons} Also missing: {others}." if others else reasons


def _convert_dividends(
    batch: Batch, histories: Mapping[str, History]
) -> tuple[dict[str, History], list[Notice]]:
    """The histories with each dividend in its price's own currency."""
    exchange = Batch(batch.settings, batch.cache, batch.histories, notices=batch.notices)
    if wanted := sorted({name for found in histories.values() for name in dividends.pairs(found)}):
        exchange.gather(wanted, "Getting exchange rates")
    if outages := [name for name, why in exchange.failures.items() if type(why) is ServiceError]:
        raise _failure(exchange, sorted(outages), "data")
    converted, notices = {}, []
    for ticker, found in histories.items():
        converted[ticker], said = dividends.in_price_currency(ticker, found, exchange.histories)
        notices += said
    return converted, notices


def _convert(
    batch: Batch, prices: Mapping[str, History], base: str
) -> tuple[dict[str, History], list[Notice]]:
    """The prices that are not in `base`, converted."""
    pairs = {
        ticker: currency.pair(found.currency, base)
        for ticker, found in prices.items()
        if found.currency != base
    }
    exchange = Batch(batch.settings, batch.cache, batch.histories, notices=batch.notices)
    if wanted := sorted(set(pairs.values())):
        exchange.gather(wanted, "Getting exchange rates")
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


def _join(histories: Mapping[str, History], column: str) -> pd.DataFrame:
    columns = {ticker: found.bars[column] for ticker, found in histories.items()}
    return pd.concat(columns, axis=1, sort=True).rename_axis(index="date")
