"""What cash earns: on each row in the ledger, and as far as is known at each decision."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from drcore import calendar, checks
from drcore.arrays import Floats
from drcore.backtest.history import History
from drcore.errors import InputError
from drcore.problem.mandate import positions
from drcore.scenarios.inputs import local_dates
from drcore.stats.metrics import per_period

_DAYS_A_YEAR = 365.25
# Two weeks of daily rows hold a weekend, and so show whether the rate accrues over one.
_RECENT_ROWS = 10


def cash_column(history: History, cash: Hashable | None) -> int | None:
    """The position of the column that stands for the account's cash, if one does."""
    if cash is None:
        return None
    if isinstance(cash, bool) or not isinstance(cash, Hashable):
        raise InputError(f"cash: expected the name of a column of the returns, got {cash!r}.")
    return positions("cash", [cash], history.assets)[0]


def risk_free_rates(history: History, risk_free: "float | pd.Series[float]") -> Floats:
    """The return of cash on each row. NaN where a Series has none."""
    if not isinstance(risk_free, pd.Series):
        annual = checks.number("risk_free", risk_free, above=-1.0)
        if annual >= 1.0:
            raise InputError(f"risk_free: rates are decimal, so {annual:g}% is {annual / 100:g}.")
        return np.full(len(history.dates), per_period(annual, history.periods_per_year))
    if risk_free.dtype.kind not in "iuf":
        raise InputError(f"risk_free: expected numbers, got a Series of {risk_free.dtype}.")
    dated = risk_free.set_axis(local_dates("risk_free", risk_free.index))
    rates = np.array(dated.astype(float).reindex(history.dates), dtype=np.float64)
    return np.where(np.isfinite(rates), rates, np.nan)


def earned_rates(history: History, rates: Floats, first: int) -> Floats:
    """What the ledger pays: the rates from row `first` on, which must all be there."""
    rates = np.where(np.arange(len(rates)) < first, 0.0, rates)
    if len(missing := history.dates[np.isnan(rates)]):
        raise InputError(f"risk_free: it has no return for {checks.listing(missing)}.")
    if len(absurd := np.flatnonzero(np.abs(rates) >= 1.0)):
        raise InputError(
            f"risk_free: it is {rates[absurd[0]]:g} on {history.day(absurd[0])}. A Series holds "
            "the decimal return of each period, not a percentage or an annual rate."
        )
    return rates


def known_rates(history: History, rates: Floats) -> Floats:
    """What cash can be expected to earn in a typical row, as known at each row's close.

    It is the last return so far, and NaN before the first. Some series accrue by the calendar day,
    so that a Monday earns three times what a Friday does. Wherever the recent rows are steadier by
    the day than by the row, the last day's rate is scaled to a row of average length.
    """
    by_row = pd.Series(rates)
    if calendar.at_least_daily(history.dates) and by_row.nunique() > 1:
        days = pd.Series(history.dates).diff() / pd.Timedelta(days=1)
        by_day = by_row / days * (_DAYS_A_YEAR / history.periods_per_year)
        row_jumps, day_jumps = (
            _relative_changes(series).rolling(_RECENT_ROWS, min_periods=1).sum()
            for series in (by_row, by_day)
        )
        by_row = by_row.mask(day_jumps < row_jumps, by_day)
    return np.array(by_row.ffill(), dtype=np.float64)


def _relative_changes(series: "pd.Series[float]") -> "pd.Series[float]":
    return series.diff().abs() / (series.abs() + series.shift().abs())
