"""Value at risk and CVaR: the one definition that the solver, the metrics and the report share."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.stats.series import check_not_prices, checked_series, matched, time_order

# 100 * 0.95 is a hair over or under 95 in floating point; either way it means 95.
_ROUNDING = 1e-12
# Probabilities typed to six decimals still pass.
_SUM_TOLERANCE = 1e-6


class TailRisk(NamedTuple):
    """Both are positive for losses."""

    var: float
    cvar: float


def tail_risk(returns: Floats, level: float, probabilities: Floats | None = None) -> TailRisk:
    """Rockafellar and Uryasev's measures, of inputs that have been checked.

    VaR is the least loss that is not exceeded with probability `level`, and
    CVaR = VaR + E[max(loss - VaR, 0)] / (1 - level). So the boundary scenario counts in part, and
    nothing is demeaned or interpolated. At a level of 1 both are the worst loss.
    """
    count = len(returns)
    if level == 1.0:
        worst = 0.0 - float(
            (returns if probabilities is None else returns[probabilities > 0]).min()
        )
        return TailRisk(worst, worst)
    if probabilities is None:
        beyond = count - max(math.ceil(count * (level - _ROUNDING)), 1)
        ordered = returns.copy()
        ordered.partition(beyond)
        edge = float(ordered[beyond])
        excess = (edge * beyond - float(ordered[:beyond].sum())) / count
    else:
        order = np.argsort(returns)
        position = np.searchsorted(np.cumsum(probabilities[order]), 1.0 - level + _ROUNDING)
        edge = float(returns[order[min(int(position), count - 1)]])
        excess = float(probabilities @ np.maximum(edge - returns, 0.0))
    return TailRisk(0.0 - edge, excess / (1.0 - level) - edge)


def tail_probabilities(
    returns: Floats, level: float, probabilities: Floats | None = None
) -> Floats:
    """The probabilities under which the mean loss is the CVaR.

    Scenarios that tie at the VaR share what is left of the tail, so their order does not matter.
    """
    chances = np.full(len(returns), 1.0 / len(returns)) if probabilities is None else probabilities
    beyond = -returns - tail_risk(returns, level, probabilities).var
    tie = _ROUNDING * float(np.abs(returns).max())
    tail = np.where(beyond > tie, chances, 0.0) / (1.0 - level or 1.0)
    edge = np.where(np.abs(beyond) <= tie, chances, 0.0)
    return tail + edge * (max(1.0 - float(tail.sum()), 0.0) / (float(edge.sum()) or 1.0))


def below_peak(returns: Floats) -> Floats:
    """The summed returns less their highest value so far, which starts at 0. Never positive."""
    sums = np.cumsum(returns)
    return sums - np.maximum(np.maximum.accumulate(sums), 0.0)


def value_at_risk(
    returns: ArrayLike, level: float = 0.95, probabilities: ArrayLike | None = None
) -> float:
    """The least loss that is not exceeded with probability `level`. Positive for a loss."""
    return _checked(returns, level, probabilities).var


def cvar(returns: ArrayLike, level: float = 0.95, probabilities: ArrayLike | None = None) -> float:
    """The mean of the worst `1 - level` of the losses. Positive for a loss."""
    return _checked(returns, level, probabilities).cvar


def cdar(returns: ArrayLike, level: float = 0.95) -> float:
    """The mean of the worst `1 - level` of the drawdowns of the summed returns.

    The start is a peak, and `level=1` gives the largest. Dated returns are taken oldest first.
    """
    values = checked_series("returns", returns)
    check_not_prices("returns", values, may_be_money=True)
    falls = below_peak(values[time_order(returns)])
    return tail_risk(falls, checks.level("level", level, may_be_one=True)).cvar


def checked_probabilities(probabilities: ArrayLike, count: int) -> Floats:
    """One probability for each of `count` scenarios."""
    values = checks.numbers("probabilities", probabilities)
    if values.shape != (count,):
        raise InputError(
            f"probabilities: expected one for each of {count} scenarios, got shape {values.shape}."
        )
    if values.min() < 0.0:
        raise InputError(
            f"probabilities: {values.min():g} at position {values.argmin()} is negative."
        )
    if abs((total := float(values.sum())) - 1.0) > _SUM_TOLERANCE:
        raise InputError(
            f"probabilities: they sum to {total:.8g}, not 1. Divide them by their sum."
        )
    return values / total


def _checked(returns: ArrayLike, level: float, probabilities: ArrayLike | None) -> TailRisk:
    values = checked_series("returns", returns)
    check_not_prices("returns", values, may_be_money=True)
    weights = None
    if probabilities is not None:
        ordered = matched("probabilities", probabilities, returns)
        weights = checked_probabilities(ordered, len(values))
    return tail_risk(values, checks.level("level", level), weights)
