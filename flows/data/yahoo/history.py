"""One ticker's finished bars, and when they need asking for again."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

EVENTS = ["split", "dividend", "capital_gain"]
COLUMNS = ["adjusted", "quote", *EVENTS, "open"]
# Two weeks, because Yahoo can adjust its history days after the event.
OVERLAP_BARS = 10
# Yahoo computes in single precision, so two replies can differ in the seventh digit.
SAME_PRICE = 2e-6
# yfinance asks for 99 years at most, and trading may begin some weeks after a listing.
_LONGEST_HISTORY = pd.DateOffset(years=99)
_LATE_START = pd.Timedelta(days=31)


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def is_exchange_rate(ticker: str) -> bool:
    return ticker.upper().endswith("=X")


@dataclass(frozen=True)
class Details:
    """What Yahoo says of a ticker beside its bars. Dates are in ISO form, as the cache has them.

    Attributes:
        zone: The time zone of its exchange.
        instrument: Yahoo's type, such as "EQUITY", "MUTUALFUND" or "CRYPTOCURRENCY".
        first_trade: The date on which its history should begin.
        dividend_currencies: By ex-date, for the dividends not labelled in the price's currency.
        latest_rates: By date, an exchange rate's closes that no finished bar's open gives yet.
        old_until: The last bar kept from format 1, which has no opens, gains or details.
    """

    zone: str = ""
    instrument: str = ""
    first_trade: str = ""
    dividend_currencies: Mapping[str, str] = field(default_factory=dict)
    latest_rates: Mapping[str, float] = field(default_factory=dict)
    old_until: str = ""


@dataclass(frozen=True, eq=False)
class PriceHistory:
    """Bars in the ticker's own currency.

    Attributes:
        bars: Local dates by `COLUMNS`, which mean what the tables of a `Panel` do.
            `capital_gain` is a fund's distribution for each share, which `dividend` may include.
            `open` is kept for exchange rates alone.
        fetched: When Yahoo was last asked.
        expires: No further bar can be finished before this time.
    """

    bars: pd.DataFrame
    currency: str
    fetched: pd.Timestamp
    expires: pd.Timestamp
    details: Details = field(default_factory=Details)

    def is_current(self, end: dt.date | None) -> bool:
        """Whether Yahoo can have nothing to add to a study that ends on `end`."""
        if self.fetched <= now() < self.expires:
            return True
        if end is None or (day := pd.Timestamp(end)) >= self.bars.index[-1]:
            return False
        # A recent weekday without a bar may be one whose close Yahoo has yet to fill in.
        return day in self.bars.index or day.day_of_week > 4 or day < self.overlap.index[0]

    @property
    def starts_late(self) -> bool:
        """Whether the bars begin well after the first trade, as those of a cut reply do."""
        if not self.details.first_trade:
            return False
        earliest = self.fetched.tz_localize(None) - _LONGEST_HISTORY
        expected = max(pd.Timestamp(self.details.first_trade), earliest)
        return bool(self.bars.index[0] > expected + _LATE_START)

    @property
    def overlap(self) -> pd.DataFrame:
        return self.bars.iloc[-OVERLAP_BARS:]

    def extended(self, recent: Self) -> Self | None:
        """Append `recent`, which starts with the overlap. None if the past has changed."""
        last = self.bars.index[-1]
        again, new = recent.bars.loc[:last], recent.bars[recent.bars.index > last]
        is_unchanged = (
            recent.currency == self.currency
            and again.index.equals(self.overlap.index)
            and np.allclose(again, self.overlap, rtol=SAME_PRICE, atol=0, equal_nan=True)
            and new[EVENTS].isna().all(axis=None)
        )
        if not is_unchanged:
            return None
        details = replace(recent.details, dividend_currencies=self.details.dividend_currencies)
        return replace(recent, bars=pd.concat([self.bars, new]), details=details)

    def between(self, start: dt.date | None, end: dt.date | None) -> Self:
        first, last = (pd.Timestamp(day) if day else None for day in (start, end))
        return replace(self, bars=self.bars.loc[first:last])
