"""Dates: how many make a year, and on which of them a portfolio is rebalanced."""

from calendar import FRIDAY, MONDAY, SATURDAY, SUNDAY
from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import InputError
from drcore.notice import Notice

__all__ = [
    "PERIODS",
    "TRADING_DAYS",
    "customary_per_year",
    "decision_rows",
    "frequency",
    "measured_per_year",
    "mixed_frequencies",
    "period_starts",
    "periods_per_year",
    "trading_days",
]

PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
TRADING_DAYS, CALENDAR_DAYS = 252, 365
_PER_YEAR = {"daily": CALENDAR_DAYS, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}
_DAYS_IN_A_YEAR = 365.25

# The range of days that usually lies between two rows.
_SPACINGS = {"weekly": (6, 8), "monthly": (27, 33), "quarterly": (85, 97), "yearly": (355, 375)}
_SHORTEST_DAY = 0.9  # closing times move, as on a half day
# A count of periods agrees with the time elapsed if it misses by no more than this share of it,
# which moves a CAGR of 8% by 0.04 points, and by the days of a long holiday at either end.
_DRIFT, _HOLIDAY_DAYS = 0.005, 10
# From this many periods a year on, rounding to a whole number stays well within that share.
_WHOLE_COUNT = 190
# A quarter of daily rows shows a market's week, whatever holidays fall in it.
_OPENING_ROWS = 64
# This many equal steps in a row are a frequency, and not a run of holidays.
_STRETCH = 8
# The days of history in which a market's weekend is read: five of each weekday.
_RECENT_DAYS = 35


def as_local(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Dates in one form: a period is its last day, and a zone is dropped, never converted."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp(how="end").normalize()
    if index.inferred_type == "date":
        return pd.DatetimeIndex(index)
    return index.tz_localize(None) if isinstance(index, pd.DatetimeIndex) else index


def frequency(dates: pd.DatetimeIndex) -> str | None:
    """The key of `PERIODS` that names the usual distance between the dates, if one does."""
    if len(dates) < 2:
        return None
    spacing = float(np.median(_steps(dates)))
    if spacing > _SHORTEST_DAY and at_least_daily(dates):
        return "daily"
    return next((name for name, (low, high) in _SPACINGS.items() if low <= spacing <= high), None)


def periods_per_year(dates: pd.DatetimeIndex) -> float:
    """252, 365, 52, 12, 4 or 1 if that agrees with the time elapsed, or else the rows in a year."""
    return measured_per_year(dates, customary_per_year(dates))


def measured_per_year(dates: pd.DatetimeIndex, expected: float) -> float:
    """`expected` if it agrees with the time that the dates span, or else their rows in a year."""
    steps, days = len(dates) - 1, float(_steps(dates).sum())
    if abs(steps / expected * _DAYS_IN_A_YEAR - days) <= _DRIFT * days + _HOLIDAY_DAYS:
        return expected
    measured = steps / days * _DAYS_IN_A_YEAR
    return round(measured) if measured >= _WHOLE_COUNT else float(f"{measured:.4g}")


def customary_per_year(dates: pd.DatetimeIndex) -> int:
    """The rows in a year by custom: 252 for any five-day market, whatever its holidays."""
    name = frequency(dates)
    if name is None:
        raise InputError(f"periods_per_year: {_why_no_frequency(dates)}")
    if name != "daily":
        return _PER_YEAR[name]
    days = len(trading_days(dates))
    # Under two weeks of rows do not show that a weekday is always missing.
    if days == 7 or (days != 5 and _steps(dates).sum() >= 14):
        return round(CALENDAR_DAYS * days / 7)
    return TRADING_DAYS


def opening_per_year(dates: pd.DatetimeIndex) -> int:
    """The customary count of the first rows. Decisions use it, since no later row can change it."""
    opening = dates[:_OPENING_ROWS]
    return customary_per_year(opening if frequency(opening) else dates)


def trading_days(dates: pd.DatetimeIndex) -> list[int]:
    """The weekdays, with Monday as 0, that have at least half the rows of the commonest one."""
    counts = np.bincount(dates.day_of_week, minlength=7)
    return [day for day in range(7) if 2 * counts[day] >= counts.max()]


def at_least_daily(dates: pd.DatetimeIndex) -> bool:
    """Whether a row usually follows by the next weekday."""
    days = dates.to_numpy().astype("datetime64[D]")
    return len(days) > 1 and bool(np.median(np.busday_count(days[:-1], days[1:])) < 2)


def mixed_frequencies(dates: pd.DatetimeIndex) -> list[Notice]:
    """A notice if the rows have one frequency for a stretch, and another for another."""
    steps, starts = _steps(dates), {}
    for name, (low, high) in {"daily": (_SHORTEST_DAY, 5), **_SPACINGS}.items():
        fitting = np.append(0, np.cumsum((low <= steps) & (steps <= high)))
        if len(rows := np.flatnonzero(fitting[_STRETCH:] - fitting[:-_STRETCH] == _STRETCH)):
            starts[name] = dates[rows[0]]
    if len(starts) < 2:
        return []
    order = sorted(starts, key=starts.__getitem__)
    changes = "".join(f", then {name} from {starts[name]:%Y-%m-%d}" for name in order[1:])
    message = (
        f"The rows are {order[0]}{changes}. "
        "Annual figures follow the time elapsed, but windows, risk and interest treat all rows "
        f"alike. Resample them to {list(starts)[-1]} rows: in a study, with data.resample."
    )
    return [Notice("mixed-frequency", message, date=starts[order[1]].date())]


def check_rebalance(rebalance: object) -> None:
    """Refuse what is neither a calendar period nor a number of rows."""
    if isinstance(rebalance, str):
        checks.choice("rebalance", rebalance, PERIODS)
    else:
        checks.whole("rebalance", rebalance, at_least=1)


def holding_rows(rebalance: str | int, rows_per_year: float) -> float:
    """How many rows usually lie between two decisions."""
    if isinstance(rebalance, str):
        return max(rows_per_year / _PER_YEAR[rebalance], 1.0)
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


def _steps(dates: pd.DatetimeIndex) -> Floats:
    """The days from each row to the next."""
    return np.asarray(np.diff(dates.to_numpy()) / np.timedelta64(1, "D"), dtype=np.float64)


def _why_no_frequency(dates: pd.DatetimeIndex) -> str:
    if len(dates) < 2:
        return "one date does not show a frequency. Give it."
    spacing = float(np.median(_steps(dates)))
    if spacing <= _SHORTEST_DAY:
        apart = f"{24 * spacing:g} h" if 24 * spacing >= 1 else f"{1440 * spacing:g} min"
        return (
            f"the rows are intraday, usually {apart} apart. Say how many make a year, or compound "
            "them to one row a day."
        )
    return (
        f"rows are usually {spacing:g} days apart, which is not daily, weekly, monthly, quarterly "
        "or yearly. Say how many make a year."
    )
