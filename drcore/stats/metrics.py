"""Performance of a series of simple returns. A ratio with no risk under it is NaN."""

import math
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats
from drcore.stats.measures import NO_VARIATION
from drcore.stats.risk import below_peak, tail_risk
from drcore.stats.series import (
    check_decimal,
    check_not_prices,
    checked_rates,
    checked_series,
    time_order,
)

Returns = TypeVar("Returns", Floats, "pd.Series[float]", pd.DataFrame)


def drawdown(returns: Returns) -> Returns:
    """The share of wealth lost since its peak. The starting wealth counts as a peak.

    Dated returns are taken oldest first, and so is the result.
    """
    values, order = checks.numbers("returns", returns), time_order(returns)
    check_decimal("returns", values)
    check_not_prices("returns", values)
    lost = _drawdown(np.atleast_1d(values)[order])
    if isinstance(returns, pd.DataFrame):
        return pd.DataFrame(lost, returns.index[order], returns.columns)
    if isinstance(returns, pd.Series):
        return pd.Series(lost, returns.index[order], name=returns.name)
    return lost


def per_period(annual_rate: float, periods_per_year: float) -> float:
    """The rate that compounds to the annual one."""
    return math.expm1(math.log1p(annual_rate) / periods_per_year)


def performance(
    returns: ArrayLike, periods_per_year: float, risk_free: ArrayLike = 0.0, level: float = 0.95
) -> dict[str, float]:
    """The metrics that need only the returns. `risk_free` is per period.

    With e the returns less the risk-free rate, and P the periods per year:
    Sharpe is mean(e) / std(e) * sqrt(P), with n - 1 in the deviation;
    Sortino is mean(e) / sqrt(mean(min(e, 0)^2)) * sqrt(P), the mean taken over all periods;
    Omega is mean(max(e, 0)) / mean(max(-e, 0)); Calmar is CAGR over the maximum drawdown.
    VaR, CVaR and the worst period are for one period, and positive for losses.
    """
    values = checked_series("returns", returns)
    periods = checks.number("periods_per_year", periods_per_year, above=0.0)
    check_decimal("returns", values)
    check_not_prices("returns", values)
    excess = values - checked_rates(risk_free, returns, periods)
    shortfall = np.minimum(excess, 0.0)
    growth = float(np.prod(1.0 + values))
    with np.errstate(over="ignore"):
        cagr = float(np.power(growth, periods / len(values))) - 1.0
    in_order, level = values[time_order(returns)], checks.level("level", level)
    deepest, tail = float(_drawdown(in_order).max()), tail_risk(values, level)
    root = math.sqrt(periods)
    is_cash = _deviation(excess) <= NO_VARIATION
    falls_short = not is_cash and shortfall.min() < -NO_VARIATION
    return {
        "total_return": growth - 1.0,
        "cagr": cagr,
        "volatility": _deviation(values) * root,
        "sharpe": _ratio(excess.mean(), _deviation(excess), not is_cash) * root,
        "sortino": _ratio(excess.mean(), math.sqrt(np.mean(shortfall**2)), falls_short) * root,
        "omega": _ratio((excess - shortfall).mean(), -shortfall.mean(), falls_short),
        "var": tail.var,
        "cvar": tail.cvar,
        "worst_period": 0.0 - float(values.min()),
        "max_drawdown": deepest,
        "cdar": tail_risk(below_peak(in_order), level).cvar,
        "calmar": _ratio(cagr, deepest, values.min() < -NO_VARIATION),
    }


def _drawdown(returns: Floats) -> Floats:
    wealth = np.cumprod(1.0 + returns, axis=0)
    lost: Floats = 1.0 - wealth / np.maximum(np.maximum.accumulate(wealth, axis=0), 1.0)
    return lost


def _deviation(values: Floats) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan


def _ratio(reward: float, risk: float, is_risky: bool) -> float:
    return float(reward / risk) if is_risky else math.nan
