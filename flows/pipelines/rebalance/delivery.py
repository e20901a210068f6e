"""What a rebalance needs of Yahoo: each close, each holding, and the right market's calendar."""

import datetime as dt
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from zoneinfo import ZoneInfo

import pandas as pd

from drcore import DrcoreError, InputError, Notice
from drcore.checks import listing
from flows.data import Dataset
from flows.pipelines.rebalance import exchanges, waiting
from flows.study import Study, YahooData
from flows.support.errors import MissingCloseError


def trading_tickers(data: YahooData) -> list[str]:
    if tickers := [ticker for ticker in data.tickers if ticker not in data.delisted]:
        return tickers
    raise InputError("data.delisted: it lists every ticker, so there is nothing to rebalance into.")


def missing_closes(study: Study, tickers: Collection[str], day: dt.date) -> DrcoreError:
    """Why Yahoo has no close on a day for these tickers, and what to do about it."""
    assert study.live is not None
    assert isinstance(study.data, YahooData)
    lead = f"No orders: there is no price on {day} for {listing(tickers)}."
    if gone := [ticker for ticker in tickers if ticker in study.data.delisted]:
        return InputError(
            f"{lead} Take {listing(gone)} out of the holdings, and add what it paid to the cash."
        )
    if study.data.offline:
        return InputError(f"{lead} Update the cache with a run without data.offline.")
    if closed := [ticker for ticker in tickers if exchanges.is_closed(ticker, day)]:
        return InputError(
            f"{lead} The market of {listing(closed)} is closed on that day. Once the account has "
            "had orders, the next slot makes the rebalance up; by hand, give another --as-of."
        )
    code = study.live.exchange or exchanges.calendars_of(trading_tickers(study.data))[0]
    times = (exchanges.expected(ticker, day, code or exchanges.NEW_YORK) for ticker in tickers)
    ready = max(filter(None, times), default=None)
    if ready and ready > waiting.now():
        zone = study.live.timezone
        return MissingCloseError(
            f"{lead} Yahoo should have it from {ready.tz_convert(zone):%H:%M on %Y-%m-%d} in "
            f"{zone}. Run again or set live.cron after that time, or give an earlier --as-of.",
            ready,
        )
    return MissingCloseError(
        f"{lead} Yahoo is sometimes late with a close, even until the next open, so try again "
        "later. If a ticker has really stopped trading, list it in data.delisted.",
        ready,
    )


def require_holdings(
    study: Study, dataset: Dataset, held: Iterable[str], notices: Iterable[Notice]
) -> None:
    """Refuse if `allow_missing` dropped a held ticker: it would be sold, or go uncounted.

    Args:
        notices: The account's. They name the holdings that it has closed or left alone.
    """
    aside = [notice.asset for notice in notices if notice.kind in ("other-holding", "delisted")]
    names = {_folded(name) for name in (*held, *aside) if name}
    for notice in dataset.panel.notices:
        if notice.kind == "missing-ticker" and _folded(notice.asset or "") in names:
            is_offline = isinstance(study.data, YahooData) and study.data.offline
            raise (InputError if is_offline else MissingCloseError)(
                f"No orders: the account holds {notice.asset}, so data.allow_missing does not "
                f"cover it. {notice.message.removeprefix(f'{notice.asset} is left out. ')}"
            )


def check_calendar(
    study: Study, day: dt.date | None, store: Path, *, scheduled: bool
) -> list[Notice]:
    """Say which calendar was chosen for the user, unless it is plainly the tickers' own."""
    if not isinstance(study.data, YahooData) or study.live is None or study.live.exchange:
        return []
    tickers = trading_tickers(study.data)
    code, *others = exchanges.calendars_of(tickers)
    if code is None or day is None:
        return []
    if elsewhere := _zone_elsewhere(tickers, code, day, store):
        message = (
            f"live.exchange: the symbols suggest the calendar {code}, but Yahoo has {elsewhere}. "
            'Name the market whose trading days count, as in exchange = "XLON".'
        )
        if scheduled:
            raise InputError(message)
        return [Notice("calendar", message)]
    message = f"The tickers trade on several markets. {code}'s days count; live.exchange sets that."
    return [Notice("calendar", message)] if others else []


def _zone_elsewhere(tickers: Iterable[str], code: str, day: dt.date, store: Path) -> str | None:
    """A ticker and its time zone, if none of the tickers keeps the calendar's time."""
    from flows.data.yahoo import time_zone  # yfinance takes over a second to import

    noon, example = pd.Timestamp(day) + pd.Timedelta(hours=12), None
    own = noon.tz_localize(exchanges.zone(code, day.year))
    for ticker in tickers:
        if zone := time_zone(ticker, store / "cache" / "yahoo"):
            # Yahoo keeps Chicago's time for some American indices, and London's for currencies.
            is_american = code == exchanges.NEW_YORK and zone == "America/Chicago"
            if is_american or "=" in ticker or noon.tz_localize(ZoneInfo(zone)) == own:
                return None
            example = example or f"{ticker} in {zone}"
    return example


def _folded(ticker: str) -> str:
    """Brokers write BRK.B or BRK/B for Yahoo's BRK-B."""
    return re.sub(r"[\W_]", "", ticker.casefold())
