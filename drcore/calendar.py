"""The dates on which a portfolio is rebalanced."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Ints
from drcore.frequency import (
    PER_YEAR,
    TRADING_DAYS,
    at_least_daily,
    customary_per_year,
    frequency,
    measured_per_year,
    mixed_frequencies,
    opening_per_year,
    periods_per_year,
    trading_days,
)

__all__ = [
    "PERIODS",
    "TRADING_DAYS",
    "at_least_daily",
    "check_rebalance",
    "customary_per_year",
    "decision_rows",
    "frequency",
    "holding_rows",
    "measured_per_year",
    "mixed_frequencies",
    "opening_per_year",
    "period_starts",
    "periods_per_year",
    "trading_days",
]

PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
# The days of history in which a market's weekend is read: five of each weekday.
_RECENT_DAYS = 35


def check_rebalance(rebalance: object) -> None:
    """Refuse what is neither a calendar period nor a number of rows."""
    if isinstance(rebalance, str):
        checks.choice("rebalance", rebalance, PERIODS)
    else:
        checks.whole("rebalance", rebalance, at_least=1)


def holding_rows(rebalance: str | int, rows_per_year: float) -> float:
    """How many rows usually lie between two decisions."""
    if isinstance(rebalance, str):
        return max(rows_per_year / PER_YEAR[rebalance], 1.0)
    return float(rebalance)


def decision_rows(dates: pd.DatetimeIndex, rebalance: str | int, first: int) -> Ints:
    """The scheduled rows from `first` on: every so many, or the last of each calendar period.

    A period is known to have ended once a later date exists, so the last row never ends one.
    """
    if not isinstance(rebalance, str):
        return np.arange(first, len(dates), rebalance)
    ends = np.flatnonzero(period_starts(dates, rebalance)[1:] > dates[:-1])
    return ends[ends >= first]


def period_starts(dates: pd.DatetimeIndex, period: str) -> pd.DatetimeIndex:
    """The first day of each date's period. A week begins after the market's own weekend."""
    if period != "weekly" or dates.empty:
        return pd.DatetimeIndex(dates.to_period(PERIODS[period]).start_time)
    days_in = (dates.day_of_week.to_numpy() - _first_weekdays(dates)) % 7
    return pd.DatetimeIndex(dates.normalize() - pd.to_timedelta(days_in, unit="D"))


def _first_weekdays(dates: pd.DatetimeIndex) -> Ints:
    """For each row, the day on which its week begins, judged from the weeks up to that row.

    That is Sunday where Saturday is closed and Sunday is not, Saturday where Friday is closed and
    the weekend is not, and otherwise Monday.
    """
    days = dates.to_numpy().astype("datetime64[D]").astype(np.int64)
    weekdays = dates.day_of_week.to_numpy()
    # The first week has no past, so it is judged as a whole.
    until = np.maximum(days, min(days[0] + 6, days[-1]))
    totals = np.vstack([np.zeros(7), np.cumsum(weekdays[:, None] == np.arange(7), axis=0)])
    start, stop = (np.searchsorted(days, day, "right") for day in (until - _RECENT_DAYS, until))
    counts = totals[stop] - totals[start]
    is_open = 2 * counts >= counts.max(axis=1, keepdims=True)
    has_come_round = (np.arange(7) - weekdays[0]) % 7 <= (until - days[0])[:, None]
    is_closed = ~is_open & has_come_round
    return np.select(
        [
            is_open[:, SUNDAY] & is_closed[:, SATURDAY],
            is_open[:, SUNDAY] & is_open[:, SATURDAY] & is_closed[:, FRIDAY],
        ],
        [SUNDAY, SATURDAY],
        MONDAY,
    )
