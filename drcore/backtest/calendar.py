"""Dates: how many make a year, and on which of them a portfolio is rebalanced."""

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Ints
from drcore.errors import InputError

PERIODS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
TRADING_DAYS, CALENDAR_DAYS = 252, 365
_PER_YEAR = {"daily": CALENDAR_DAYS, "weekly": 52, "monthly": 12, "quarterly": 4, "yearly": 1}

# Periods per year, for the range of days that usually lies between two rows.
_SPACINGS = {52: (6, 8), 12: (27, 33), 4: (85, 97), 1: (355, 375)}
_SHORTEST_DAY = 0.9  # closing times move, as on a half day
# Five-day markets fill under 5/7 of the days, and six-day markets under 6/7.
_SEVEN_DAY_SHARE = 0.87


def periods_per_year(dates: pd.DatetimeIndex) -> int:
    """252, 365, 52, 12, 4 or 1, from the usual distance between the dates."""
    if len(dates) < 2:
        raise InputError("periods_per_year: one date does not show a frequency. Give it.")
    days = np.diff(dates.to_numpy()) / np.timedelta64(1, "D")
    spacing = float(np.median(days))
    if spacing > _SHORTEST_DAY and at_least_daily(dates):
        seven_days = dates.day_of_week.nunique() == 7 and 1.0 / days.mean() > _SEVEN_DAY_SHARE
        return CALENDAR_DAYS if seven_days else TRADING_DAYS
    for periods, (least, most) in _SPACINGS.items():
        if least <= spacing <= most:
            return periods
    raise InputError(
        f"periods_per_year: rows are usually {spacing:g} days apart, which is not daily, weekly, "
        "monthly, quarterly or yearly. Say how many make a year."
    )


def at_least_daily(dates: pd.DatetimeIndex) -> bool:
    """Whether a row usually follows by the next weekday."""
    days = dates.to_numpy().astype("datetime64[D]")
    return len(days) > 1 and bool(np.median(np.busday_count(days[:-1], days[1:])) < 2)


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
    periods = dates.to_period(PERIODS[rebalance])
    ends = np.flatnonzero(periods[:-1] != periods[1:])
    return ends[ends >= first]
