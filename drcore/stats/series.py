"""Checking a user's series of returns: its size, its dates and the rate that goes with it."""

import re

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import InputError

# Prices are positive and mostly above this, even when scaled to start at 1. Returns are not.
_PRICE_LIKE = 0.5
# A few such returns may be a boom, or an example worked by hand. Two years of months are not.
_FEWEST_TO_DOUBT, _FEWEST_TO_REFUSE = 3, 24
# A risk-free rate above this in a year is rare, and where it occurs assets earn about as much.
_HIGH_ANNUAL_RATE = 0.25
# Below this, a rate per period is ordinary even for daily returns.
_LOW_RATE = 0.0005
_ISO_DATE = re.compile(r"\d{4}-\d\d")


def checked_series(name: str, returns: ArrayLike) -> Floats:
    """One or more finite returns, in one dimension."""
    values = checks.numbers(name, returns)
    if values.ndim != 1 or not len(values):
        raise InputError(f"{name}: expected one series of returns, got shape {values.shape}.")
    return values


def check_decimal(name: str, returns: Floats) -> None:
    """Refuse a loss of more than everything, which is likely to be a percentage."""
    if (returns < -1.0).any():
        raise InputError(
            f"{name}: {returns.min():g} is a loss of more than everything. Returns are decimal: "
            "divide percentages by 100."
        )


def check_not_prices(name: str, returns: Floats, *, may_be_money: bool = False) -> None:
    """Question a series, or a column, that looks like prices. Amounts of money can look so too."""
    if not returns.ndim or len(returns) < _FEWEST_TO_DOUBT:
        return
    if not (positive := (returns > 0.0).all(axis=0)).any():
        return
    if (typical := float(np.max(np.median(returns, axis=0) * positive))) <= _PRICE_LIKE:
        return
    message = (
        f"{name}: these look like prices, since none is a loss and the typical one is "
        f"{typical:.4g}, a gain of {typical:.0%} in one period. Give decimal returns, such as "
        "prices.pct_change().dropna()."
    )
    if len(returns) >= _FEWEST_TO_REFUSE and not may_be_money:
        raise InputError(message)
    checks.warn(message)


def checked_rates(
    risk_free: ArrayLike, returns: ArrayLike, periods_per_year: float = 1.0
) -> Floats:
    """One risk-free return, or one for each of the returns and in their order."""
    rates = checks.numbers("risk_free", matched("risk_free", risk_free, returns))
    if rates.shape not in ((), np.shape(returns)):
        raise InputError(f"risk_free: expected one rate or {np.size(returns)}, got {rates.size}.")
    if _looks_annual(rate := float(rates.mean()), np.asarray(returns, float), periods_per_year):
        checks.warn(
            f"risk_free: {rate:.4g} looks like an annual yield, but is taken as a return of "
            f"{100 * rate:.4g}% in every period. Convert a decimal yield y to "
            "(1 + y) ** (1 / periods_per_year) - 1."
        )
    return rates


def _looks_annual(rate: float, returns: Floats, periods_per_year: float) -> bool:
    mean = float(returns.mean())
    if rate <= max(_LOW_RATE, 2.0 * mean):
        return False
    if periods_per_year > 1.0:
        return bool(periods_per_year * np.log1p(rate) > np.log1p(_HIGH_ANNUAL_RATE))
    # The frequency was not given. A Sharpe ratio below -1/2 in each period gives the slip away.
    return len(returns) >= _FEWEST_TO_REFUSE and rate - mean > float(returns.std()) / 2.0


def matched(name: str, values: ArrayLike, returns: ArrayLike) -> ArrayLike:
    """`values` in the order of `returns`: by label if both have labels, otherwise as they are."""
    if not isinstance(values, pd.Series) or not isinstance(returns, pd.Series):
        return values
    if values.index.equals(returns.index):
        return values
    if not values.index.is_unique:
        raise InputError(f"{name}: its labels repeat, so it cannot be matched to the returns.")
    if len(missing := returns.index.difference(values.index, sort=False)):
        _check_same_zone(name, values.index, returns.index)
        raise InputError(f"{name}: it has no value for {checks.listing(missing)}.")
    return values.reindex(returns.index)


def _check_same_zone(name: str, own: pd.Index, wanted: pd.Index) -> None:
    if not isinstance(own, pd.DatetimeIndex) or not isinstance(wanted, pd.DatetimeIndex):
        return
    zones = [f"the time zone {each.tz}" if each.tz else "no time zone" for each in (own, wanted)]
    if zones[0] != zones[1]:
        raise InputError(
            f"{name}: its dates have {zones[0]} and those of the returns have {zones[1]}, so they "
            "do not match. Drop a series' zone with tz_localize(None)."
        )


def time_order(returns: object) -> Ints | slice:
    """The index that puts the rows oldest first. Rows without dates are in time order as given."""
    dates = _dates(returns)
    if dates is None or dates.is_monotonic_increasing:
        return slice(None)
    return np.asarray(dates.argsort(kind="stable"))


def check_rising(returns: object) -> None:
    """Question dated returns that are out of order, since their order is taken as that of time.

    Text and Python's dates may be mere labels, so they get a warning and not an error.
    """
    if isinstance(time_order(returns), slice):
        return
    if isinstance(_dates(returns), pd.DatetimeIndex | pd.PeriodIndex):
        raise InputError("returns: dates must rise. Call sort_index() first.")
    checks.warn(
        "returns: the labels look like dates and do not rise, but the rows are taken in the order "
        "given. Call sort_index() first."
    )


def _dates(returns: object) -> pd.Index | None:
    """The labels, if they are dates: pandas' own, Python's, or text such as 2024-01-31."""
    if not isinstance(returns, pd.Series | pd.DataFrame):
        return None
    index = returns.index
    if index.inferred_type == "string":
        return index if all(_ISO_DATE.match(str(label)) for label in index) else None
    return index if index.inferred_type in ("datetime64", "datetime", "date", "period") else None
