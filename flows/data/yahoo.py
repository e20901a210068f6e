"""Daily closes from Yahoo Finance, adjusted for splits and dividends."""

import datetime as dt
import time
from json import JSONDecodeError

import pandas as pd
import yfinance
from yfinance.data import YfData
from yfinance.exceptions import YFException, YFPricesMissingError, YFTzMissingError

from drcore import InputError
from flows.errors import ServiceError
from flows.progress import track
from flows.settings import YahooData

# Short waits ride out a hiccup. The Prefect task around this adds long ones for an outage.
RETRY_DELAYS_SECONDS: tuple[float, ...] = (1, 4)
TIMEOUT_SECONDS: float = 20


def download(settings: YahooData) -> pd.DataFrame:
    """Dates x tickers. Every ticker arrives, or the error names the one that did not."""
    yfinance.config.debug.hide_exceptions = False  # or a failure comes back as an empty table
    closes, currencies = {}, {}
    with track("Downloading from Yahoo") as advance:
        for done, ticker in enumerate(settings.tickers, start=1):
            closes[ticker], currency = _download_with_retries(ticker, settings)
            currencies[currency] = ticker
            advance(done, len(settings.tickers))
    if len(currencies) > 1:
        listed = ", ".join(f"{ticker} in {currency}" for currency, ticker in currencies.items())
        raise InputError(f"data.tickers: the currencies differ ({listed}). Use one currency.")
    return pd.DataFrame(closes).sort_index()


def _download_with_retries(ticker: str, settings: YahooData) -> tuple["pd.Series[float]", str]:
    delays = iter(RETRY_DELAYS_SECONDS)
    while True:
        # yfinance remembers replies, errors too, so a second try would send no request.
        YfData().cache_get.cache_clear()
        try:
            return _download_one(ticker, settings)
        except YFTzMissingError:
            raise InputError(
                f"data.tickers: Yahoo does not know {ticker!r}. "
                "Check its spelling and its exchange suffix, as in BRK-B or 0700.HK."
            ) from None
        except YFPricesMissingError:
            raise _no_prices(ticker) from None
        except (YFException, JSONDecodeError, OSError) as error:
            delay = next(delays, None)
            if delay is None:
                raise ServiceError(
                    f"Yahoo did not deliver {ticker} in {len(RETRY_DELAYS_SECONDS) + 1} tries "
                    f"({type(error).__name__}: {error}). Check the connection, or try again later."
                ) from error
            time.sleep(delay)


def _download_one(ticker: str, settings: YahooData) -> tuple["pd.Series[float]", str]:
    """One ticker's closes by the exchange's own dates, and their currency."""
    source = yfinance.Ticker(ticker)
    bars = source.history(
        period=None if settings.start else "max",
        start=settings.start,
        end=settings.end + dt.timedelta(days=1) if settings.end else None,  # Yahoo's is exclusive
        interval="1d",
        auto_adjust=True,
        timeout=TIMEOUT_SECONDS,
    )
    closes = bars["Close"].dropna()
    if not closes.empty:
        # Today's bar may be unfinished, and its "close" only the latest trade.
        closes = closes[closes.index < pd.Timestamp.now(closes.index.tz).normalize()]
    if closes.empty:
        raise _no_prices(ticker)
    closes.index = closes.index.tz_localize(None).normalize()
    return closes, source.history_metadata["currency"]


def _no_prices(ticker: str) -> InputError:
    return InputError(
        f"data.tickers: Yahoo has no prices for {ticker!r} in the study's dates. "
        "Leave it out, or change data.start and data.end."
    )
