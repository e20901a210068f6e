"""Ask Yahoo for one ticker, and tell an outage from a ticker that it does not have."""

import datetime as dt
import re
import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
import tenacity
import yfinance
from yfinance.cache import get_tz_cache
from yfinance.data import YfData
from yfinance.exceptions import YFPricesMissingError, YFTzMissingError

from drcore import InputError
from flows.data.traded import as_traded
from flows.data.yahoo import history
from flows.data.yahoo.history import Details, PriceHistory
from flows.support.errors import ServiceError

# Short waits ride out a hiccup. The Prefect task around this adds long ones for an outage.
TRIES = 3
BACKOFF_SECONDS: float = 2
TIMEOUT_SECONDS: float = 20
# Closing auctions take some minutes, and Yahoo shows many exchanges 15 or 20 minutes late.
SETTLING = pd.Timedelta(minutes=30)

_HEADINGS = {
    "Adj Close": "adjusted",
    "Close": "quote",
    "Stock Splits": "split",
    "Dividends": "dividend",
    "Capital Gains": "capital_gain",  # of funds alone
}
# An exchange rate's latest quote stands in for the day's close, and serves for this long.
_QUOTE_LIFE = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)
# yfinance puts a ticker into its address unescaped, so "SPY#2" would fetch SPY.
_SYMBOL = re.compile(r"[A-Za-z0-9^][A-Za-z0-9.^=&_+-]{0,39}")
_NO_DATA = re.compile("no data|delisted|doesn't exist", re.IGNORECASE)
_ZONES_LOCK = threading.Lock()


def fetch(ticker: str, start: dt.date | None = None) -> PriceHistory:
    """The bars from `start` until now: undoing the splits takes every later one."""
    if not _SYMBOL.fullmatch(ticker) or yfinance.utils.is_isin(ticker.upper()):
        raise _unknown(ticker)
    yfinance.config.debug.hide_exceptions = False  # or a failure comes back as an empty table
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_is_outage),
        stop=tenacity.stop_after_attempt(TRIES),
        wait=tenacity.wait_exponential(BACKOFF_SECONDS) + tenacity.wait_random(0, BACKOFF_SECONDS),
    )
    try:
        return retrying(_ask, ticker, start)
    except tenacity.RetryError as failure:
        error = failure.last_attempt.exception()
        raise ServiceError(
            f"Yahoo did not deliver {ticker} in {TRIES} tries ({type(error).__name__}: {error})."
        ) from error


def _is_outage(error: BaseException) -> bool:
    """yfinance lets through the errors of curl, of SQLite and of parsing what is not a chart."""
    return isinstance(error, Exception) and not isinstance(error, InputError)


def _ask(ticker: str, start: dt.date | None) -> PriceHistory:
    # yfinance remembers replies, errors too, so a second try would send no request.
    YfData().cache_get.cache_clear()
    with _ZONES_LOCK:  # its table of time zones fails if two threads create it at once
        get_tz_cache().lookup(ticker)
    source, asked = yfinance.Ticker(ticker), history.now()
    try:
        reply = _request(source, start)
    except YFPricesMissingError as error:
        if _NO_DATA.search(error.yahoo_reason or ""):
            raise _unknown(ticker) from None
        if "symbol" in source.history_metadata:
            raise _no_prices(ticker) from None
        raise
    metadata = source.history_metadata
    local = asked.tz_convert(metadata["exchangeTimezoneName"])
    today, settled = pd.Timestamp(local.date()), _settling_time(metadata, local)
    is_over = settled is not None and settled <= asked
    reply = reply.set_axis(pd.DatetimeIndex(reply.index.date).as_unit("us"))
    finished = today if is_over else today - _DAY
    bars = _as_traded(reply).loc[:finished]
    if bars.empty:
        raise _no_prices(ticker)
    details = _details(source, bars)
    midnight = asked + (today + _DAY - local.tz_localize(None))
    step = _DAY if details.instrument == "CRYPTOCURRENCY" else pd.offsets.BDay()
    if bars.index[-1] == today:
        expires = midnight
    elif bars.index[-1] < today - step:  # an earlier day's close may be filled in at any time
        expires = asked
    else:  # and so may today's once the session is over, as a fund's is
        expires = min(settled or asked, midnight)
    if history.is_exchange_rate(ticker):
        # Some old bars have an open of 0 beside a sound close.
        bars["open"] = reply["Open"].mask((reply["Open"] <= 0) & (reply["Close"] > 0))
        details = replace(details, latest_rates=_latest_rates(reply, metadata, finished))
        expires = min(expires, asked + _QUOTE_LIFE)
    return PriceHistory(bars, metadata["currency"] or "", asked, expires, details)


def _details(source: Any, bars: pd.DataFrame) -> Details:
    metadata = source.history_metadata
    first_trade = metadata.get("firstTradeDate")
    # `history` drops the dividends' currencies, and the public way to them is a second download.
    listed = pd.DataFrame(getattr(source._price_history, "_dividends", None))
    currencies = {}
    for time, code in listed.get("currency", pd.Series()).dropna().items():
        paid = bars.loc[pd.Timestamp(str(time)[:10]) :].index  # on the next day with a price
        if code and code != metadata["currency"] and len(paid):
            currencies[f"{paid[0]:%Y-%m-%d}"] = code
    return Details(
        zone=metadata["exchangeTimezoneName"],
        instrument=metadata.get("instrumentType") or "",
        first_trade=f"{first_trade:%Y-%m-%d}" if isinstance(first_trade, dt.date) else "",
        dividend_currencies=currencies,
    )


def _latest_rates(reply: Any, metadata: Any, finished: pd.Timestamp) -> dict[str, float]:
    """The closes that an unfinished bar's open gives, and the latest quote for the last day."""
    priced = reply[reply["Close"].notna()]
    last, quote = priced.index[-1], priced["Close"].iloc[-1]
    time, price = metadata.get("regularMarketTime"), metadata.get("regularMarketPrice")
    # Once a day ends, its bar shows the opening rate as its close. The latest quote is then the
    # true close, and stays so over the weekend.
    if price and isinstance(time, dt.datetime) and 0 <= (time.date() - last.date()).days <= 2:
        quote = price
    opens = priced["Open"][(priced.index > finished) & (priced["Open"] > 0)]
    rates = {last: quote} | {day - pd.offsets.BDay(): rate for day, rate in opens.items()}
    return {f"{day:%Y-%m-%d}": float(rate) for day, rate in rates.items()}


def _request(source: Any, start: dt.date | None) -> Any:
    # Without `keepna`, a yield of zero would be dropped.
    options = {"interval": "1d", "auto_adjust": False, "keepna": True, "timeout": TIMEOUT_SECONDS}
    try:
        return source.history(period=None if start else "max", start=start, **options)
    except YFTzMissingError:
        # An outage can look like this too. A request that needs no zone brings Yahoo's reason.
        source.history(period="5d", **options)
        raise


def _settling_time(metadata: Mapping[str, Any], local: pd.Timestamp) -> pd.Timestamp | None:
    """From when today's bar is final, or None if Yahoo shows no session for today."""
    session = metadata.get("currentTradingPeriod", {}).get("regular")
    if session is None or session["end"].date() < local.date():
        return None
    if session["start"].date() > local.date():  # Yahoo has moved on to the next session
        return local
    close: pd.Timestamp = session["end"]
    return close + SETTLING


def _as_traded(reply: Any) -> pd.DataFrame:
    """Undo the later splits, for which Yahoo adjusts even its plain closes and its dividends."""
    bars = reply.reindex(columns=list(_HEADINGS)).rename(columns=_HEADINGS).astype(float)
    return as_traded(bars, restated=True).reindex(columns=history.COLUMNS)


def _unknown(ticker: str) -> InputError:
    return InputError(
        f"Yahoo does not know {ticker!r}. "
        "Check its spelling and its exchange suffix, as in BRK-B or 0700.HK."
    )


def _no_prices(ticker: str) -> InputError:
    return InputError(f"Yahoo has no prices for {ticker!r}.")
