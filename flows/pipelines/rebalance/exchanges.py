"""Where a Yahoo ticker trades and when Yahoo has its close, as far as its symbol tells."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import Any

import pandas as pd

from drcore import InputError
from drcore.checks import suggest

NEW_YORK, ALWAYS_OPEN = "XNYS", "24/7"
# Yahoo's suffixes, by the calendar that their market follows.
_SUFFIXES = {
    "ASEX": "AT", "BVMF": "SA", "XAMS": "AS", "XASX": "AX", "XBKK": "BK",
    "XBOG": "CL", "XBOM": "BO NS", "XBRU": "BR", "XBSE": "RO", "XBUD": "BD", "XBUE": "BA",
    "XCSE": "CO", "XDUB": "IR", "XETR": "DE", "XFRA": "F BE DU HA HM MU SG", "XHEL": "HE",
    "XHKG": "HK", "XICE": "IC", "XIDX": "JK", "XIST": "IS", "XJSE": "JO", "XKLS": "KL",
    "XKRX": "KS KQ", "XLIS": "LS", "XLON": "L IL", "XMAD": "MC", "XMEX": "MX", "XMIL": "MI",
    "XNZE": "NZ", "XOSL": "OL", "XPAR": "PA", "XPRA": "PR", "XSAU": "SR", "XSES": "SI",
    "XSGO": "SN", "XSHG": "SS SZ", "XSTO": "ST", "XSWX": "SW", "XTAE": "TA", "XTAI": "TW TWO",
    "XTKS": "T", "XTSE": "TO V CN NE", "XWAR": "WA", "XWBO": "VI",
}  # fmt: skip
_CALENDARS = {suffix: code for code, names in _SUFFIXES.items() for suffix in names.split()}
# BRK-B and BAC-PL are shares, so a coin's currency must be spelt out.
_COIN = re.compile(r"[^.]+-(USD|USDT|EUR|GBP|JPY|CAD|AUD|CNY|INR|KRW|BTC|ETH)")
_FUND = re.compile(r"[A-Z]{4}X|0P[0-9A-Z]{8}(\.[A-Z]+)?")
# Yahoo shows a mutual fund's price from about this local time.
_FUNDS_PRICED = pd.Timedelta(hours=20)


def calendar_of(ticker: str) -> str | None:
    """None for a suffix that is not known."""
    symbol = ticker.upper()
    if _COIN.fullmatch(symbol):
        return ALWAYS_OPEN
    return _CALENDARS.get(symbol.rpartition(".")[2]) if "." in symbol else NEW_YORK


def calendars_of(tickers: Iterable[str]) -> list[str | None]:
    """The tickers' calendars, with the one to follow first: New York's, or the commonest.

    Coins, currencies, futures and indices count only where there is nothing else.
    """
    codes = {ticker: calendar_of(ticker) for ticker in tickers}
    shares = [code for name, code in codes.items() if code != ALWAYS_OPEN and _is_listed(name)]
    counts = Counter(shares or codes.values())
    return sorted(counts, key=lambda code: (code != NEW_YORK, code is None, -counts[code]))


def is_closed(ticker: str, day: dt.date) -> bool:
    """Whether the ticker's own market is known to have no session."""
    code = calendar_of(ticker) if _is_listed(ticker) else None
    return code is not None and pd.Timestamp(day) not in closes(code, day.year).index


def expected(ticker: str, day: dt.date, otherwise: str) -> pd.Timestamp | None:
    """When Yahoo should have the day's close, or None on the ticker's holiday.

    Args:
        otherwise: The calendar of a ticker whose symbol gives none.
    """
    from flows.data.yahoo.client import SETTLING  # yfinance takes over a second to import

    date = pd.Timestamp(day)
    if ticker.upper().endswith("=X"):
        return (date + pd.Timedelta(days=1)).tz_localize("Europe/London")
    code = (calendar_of(ticker) if _is_listed(ticker) else None) or otherwise
    if date not in (times := closes(code, day.year)).index:
        return None
    if _FUND.fullmatch(ticker.upper()):
        return (date + _FUNDS_PRICED).tz_localize(zone(code, day.year))
    return times[date] + SETTLING


def closes(code: str, year: int) -> "pd.Series[pd.Timestamp]":
    """The closing time of each trading day in and around a year."""
    times: pd.Series[pd.Timestamp] = _calendar(code, year).closes
    return times


def zone(code: str, year: int) -> dt.tzinfo:
    found: dt.tzinfo = _calendar(code, year).tz
    return found


def last_day(code: str, year: int) -> dt.date | None:
    """Where the installed calendar ends, if it does: some markets announce a year at a time."""
    bound = _calendar(code, year).bound_max()
    return None if bound is None else bound.date()


def upgrade_advice(code: str, last: dt.date) -> str:
    return (
        f"The installed calendar of {code} ends on {last}. "
        "Upgrade it with `pip install --upgrade exchange_calendars`."
    )


def _is_listed(ticker: str) -> bool:
    """Whether it names a security, whose suffix gives its market, and no index, rate or future."""
    return not ticker.startswith("^") and "=" not in ticker


@cache
def _calendar(code: str, year: int) -> Any:
    import exchange_calendars  # slow to import, and files need none

    if code not in (codes := exchange_calendars.get_calendar_names()):
        advice = suggest(code, codes) or ' Use a market\'s ISO code, such as "XNYS" or "XLON".'
        raise InputError(f"live.exchange: there is no calendar for {code!r}.{advice}")
    start = f"{year - 1}-12-01"
    for end in (f"{year + 1}-01-31", f"{year}-12-31"):
        try:
            return exchange_calendars.get_calendar(code, start, end)
        except ValueError as error:
            reason = str(error)
    bound = exchange_calendars.get_calendar(code).bound_max()
    if bound is not None and bound.year <= year:
        reason = upgrade_advice(code, bound.date())
    raise InputError(f"live.exchange: {code} has no calendar for {year}. {reason}")
