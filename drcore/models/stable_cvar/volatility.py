"""A window's returns as deviations at the volatility that is expected to follow it."""

import math

import numpy as np

from drcore.arrays import Floats, Mask

# Times the root of the rows: 82 rows of 756 days, 37 of 156 weeks, 23 of 60 months.
_HALF_LIFE = 3.0
# The part of today's departure from usual volatility that is acted on. More of it adds turnover.
_CARRIED = 0.5
# Below 1, so that a spell of stale prices cannot magnify the next return more than tenfold.
_MOST_PERSISTENCE = 0.9
# An asset that moves less than this share of the average asset is cash, or as good as cash.
_CASH_LIKE = 0.01
# A deviation below this share of the mean is rounding error, left by subtracting that mean.
_ROUNDING = 1e-12


def rescaled(returns: Floats, *, together: bool = False) -> Floats:
    """Each deviation from the mean, times the volatility expected next, over that before its row.

    Volatility is an exponentially weighted mean of absolute deviations, which one crash moves less
    than it would a variance. It counts only as far as it predicted the next row in this window, so
    returns without volatility clusters stay as they are.

    `together` gives all assets one factor in each row, so that a benchmark stays the mix it is.
    """
    deviations = centred(returns, np.full(len(returns), 1.0 / len(returns)))
    risky = is_risky(deviations)
    if not risky.any():
        return deviations
    sizes = np.abs(deviations[:, risky])
    surprises = sizes / sizes.mean(axis=0) - 1.0  # 0 is a move of the asset's usual size
    if together:
        surprises = surprises.mean(axis=1, keepdims=True)
    trend = _exponential_means(surprises, _HALF_LIFE * math.sqrt(len(returns)))
    before, now = trend[:-1], trend[-1]
    slope = (before * surprises).sum() / ((before**2).sum() or 1.0)
    persistence = min(max(slope, 0.0), _MOST_PERSISTENCE)
    deviations[:, risky] *= (1.0 + _CARRIED * persistence * now) / (1.0 + persistence * before)
    return deviations


def _exponential_means(values: Floats, half_life: float) -> Floats:
    """Zero, and then the mean after each row. One running sum is quicker than pandas' `ewm`."""
    growth = np.exp2(np.arange(len(values)) / half_life)[:, None]
    means = np.zeros((len(values) + 1, values.shape[1]))
    means[1:] = np.cumsum(values * growth, axis=0) * ((1.0 - 0.5 ** (1.0 / half_life)) / growth)
    return means


def centred(returns: Floats, probabilities: Floats) -> Floats:
    """The returns less their means. Those of cash become exactly zero."""
    means = probabilities @ returns
    deviations = returns - means
    deviations[:, np.abs(deviations).max(axis=0) <= _ROUNDING * np.abs(means)] = 0.0
    return deviations


def is_risky(deviations: Floats) -> Mask:
    """Which assets move enough to say something about the market."""
    sizes = np.abs(deviations).mean(axis=0)
    return np.asarray(sizes > _CASH_LIKE * sizes.mean())
