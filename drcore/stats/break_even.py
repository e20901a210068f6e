"""The trading cost at which an advantage vanishes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.stats.measures import NO_VARIATION
from drcore.stats.pairs import excess_pair
from drcore.stats.series import checked_series, matched

# Costs are tried in steps of 0.1 bp up to 1,000 bp. Far above that the costs are most of the
# variance, and a Sharpe ratio no longer ranks anything.
_COSTS_BPS = np.linspace(0.0, 1000.0, 10_001)
# Sharpe ratios per period that differ by less than this are equal but for the solver's tolerance.
_TIE = 1e-9


def break_even_cost(
    returns: ArrayLike,
    baseline: ArrayLike,
    traded: ArrayLike,
    baseline_traded: ArrayLike,
    *,
    risk_free: ArrayLike = 0.0,
) -> float:
    """The least cost, in basis points of the value traded, that ends a lead in Sharpe ratio.

    The returns are before costs. `traded` is the value bought plus the value sold at the start of
    each period, as a share of wealth. At a cost c, paid by both, a period returns
    (1 + return) * (1 - c * traded) - 1.

    NaN if there is no lead at zero cost, even where trading less would give one at a higher cost.
    Infinite if the lead outlasts 1,000 bp.
    """
    gross = excess_pair(returns, baseline, 0.0)
    excess = excess_pair(returns, baseline, risk_free)
    volumes = (
        _volume("traded", traded, returns),
        _volume("baseline_traded", baseline_traded, returns),
    )
    ours, theirs = map(_sharpe_by_cost, gross, excess, volumes)
    lead = ours - theirs
    if not lead[0] > _TIE:
        return math.nan
    if not len(behind := np.flatnonzero(lead <= 0.0)):
        return math.inf
    around = [behind[0], behind[0] - 1]
    return float(np.interp(0.0, lead[around], _COSTS_BPS[around]))


def _volume(name: str, traded: ArrayLike, returns: ArrayLike) -> Floats:
    values = checked_series(name, matched(name, traded, returns))
    if values.shape != np.shape(returns):
        raise InputError(
            f"{name}: expected a value for each of {np.size(returns)} periods, got {len(values)}. "
            "Give 0 for a period without a trade."
        )
    if values.min() < 0.0:
        raise InputError(f"{name}: {values.min():g} is negative. Add purchases and sales by size.")
    return values


def _sharpe_by_cost(gross: Floats, excess: Floats, traded: Floats) -> Floats:
    """The mean is linear in the cost, and the variance quadratic."""
    drag = (1.0 + gross) * traded / 1e4
    (own, shared), (_, of_drag) = np.cov(excess, drag, ddof=0)
    variance = own - 2.0 * _COSTS_BPS * shared + _COSTS_BPS**2 * of_drag
    deviation = np.sqrt(np.where(variance > NO_VARIATION**2, variance, np.nan))
    ratios: Floats = (excess.mean() - _COSTS_BPS * drag.mean()) / deviation
    return ratios
