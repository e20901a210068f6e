"""From a series of rates to the return of cash on each row of the data."""

import numpy as np
import pandas as pd

from drcore import InputError
from drcore.calendar import customary_per_year
from flows.study import Rate

_PERIODS = {52: "W", 12: "M", 4: "Q", 1: "Y"}
# A quoted rate stands for a week, or for one and a half of its own periods if that is longer.
_HOLIDAYS, _LATE = pd.Timedelta(days=7), 1.5
# No market that quotes in percent has paid this much a year, or in one period.
_ABSURD = 1.0


def cash_returns(
    series: "pd.Series[float]", rate: Rate, dates: pd.DatetimeIndex, rows_per_year: float
) -> "pd.Series[float]":
    """What cash earns up to each date since the one before. NaN where the series does not say."""
    values = series.dropna() / (100 if rate.kind.endswith("percent") else 1)
    if len(values) < 2:
        raise InputError(f"backtest.risk_free: {series.name} has fewer than two values.")
    if rate.kind == "log-returns":
        values = values.transform(np.expm1)
    wrong = values <= 0 if rate.kind == "prices" else values.abs() >= _ABSURD
    if wrong.any():
        day = values.index[wrong][0]
        raise InputError(
            f"backtest.risk_free: {series.name} is {series[day]:g} on {day:%Y-%m-%d}, which cannot "
            f'be right for kind = "{rate.kind}".'
        )
    # The first row has no date before it: take the usual distance.
    bounds = dates.insert(0, dates[0] - pd.Timedelta(days=np.ceil(365 / rows_per_year)))
    if rate.kind.startswith("annual"):
        earned = (1 + _as_of(values, bounds[:-1])) ** (1 / rows_per_year) - 1
    else:
        wealth = _wealth(values, rate, bounds, rows_per_year)
        earned = wealth[1:] / wealth[:-1] - 1
    return pd.Series(earned, dates, name="risk_free")


def _as_of(values: "pd.Series[float]", dates: pd.DatetimeIndex) -> np.ndarray:
    """The last value on or before each date, unless it is too old."""
    spacing = pd.Timedelta(np.median(np.diff(values.index)))
    oldest = max(_HOLIDAYS, _LATE * spacing)
    return values.reindex(dates, method="ffill", tolerance=oldest).to_numpy()


def _wealth(
    values: "pd.Series[float]", rate: Rate, dates: pd.DatetimeIndex, rows_per_year: float
) -> np.ndarray:
    """The value of a deposit at each date."""
    own = pd.DatetimeIndex(values.index)
    frequency = customary_per_year(own)
    if frequency in _PERIODS and frequency < rows_per_year:
        raise InputError(
            f"backtest.risk_free: {values.name} has {frequency} values a year, and the data "
            f"{rows_per_year:g}. Use a series as frequent as the data, or annual rates."
        )
    if frequency not in _PERIODS:
        if rate.kind != "prices":
            values = pd.concat(
                [pd.Series(1.0, own[:1] - pd.Timedelta(days=1)), 1 + values]
            ).cumprod()
        return _as_of(values, dates)
    # A month is the same month, whether it is dated by its first day or its last trading day.
    periods, wanted = own.to_period(_PERIODS[frequency]), dates.to_period(_PERIODS[frequency])
    if rate.kind == "prices":
        return values.groupby(periods).last().reindex(wanted).to_numpy()
    growth = (1 + values).groupby(periods).prod()
    growth = growth.reindex(pd.period_range(periods[0] - 1, periods[-1]))
    growth.iloc[0] = 1.0
    if len(missing := growth.index[growth.isna()]):
        raise InputError(f"backtest.risk_free: {values.name} has no value for {missing[0]}.")
    first = dates[1:2].to_period(_PERIODS[frequency]) - round(frequency / rows_per_year)
    return growth.cumprod().reindex(first.append(wanted[1:])).to_numpy()
