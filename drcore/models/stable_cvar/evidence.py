"""How much a window's tail says about its assets that the ordinary rows do not.

If all assets' returns have one symmetric shape, the ordinary rows rank portfolios as the tail does,
and with far less noise. Each test here measures a departure from that for every asset, and compares
the size of those departures with their sampling error, as James and Stein's estimator does.
"""

import numpy as np

from drcore.arrays import Floats
from drcore.models.stable_cvar.volatility import is_risky

# A spread counts from this many times its sampling variance, so that chance seldom moves weights.
_MARGIN = 2.0
# A tail is widened to this many rows. With fewer, its sampling error cannot be estimated.
_LEAST_ROWS = 10
# Deviations are in units of their mean size. A spread below this is rounding error, as among twins.
_ROUNDING = 1e-12


def tail_evidence(deviations: Floats, level: float) -> float:
    """From 0, if the tail shows nothing but noise, to 1, if it surely sets the assets apart."""
    risky = deviations[:, is_risky(deviations)]
    if len(risky) <= 2 * _LEAST_ROWS or risky.shape[1] < 2:
        return 0.0
    standardised = risky / np.abs(risky).mean(axis=0)
    tail = min(max(1.0 - level, _LEAST_ROWS / len(risky)), 0.5)
    return max(test(standardised, tail) for test in (_own_crashes, _joint_crashes, _skew))


def _own_crashes(standardised: Floats, tail: float) -> float:
    """Whether assets differ in the log of their CVaR over their mean absolute deviation."""
    losses = _tail_terms(standardised, tail)
    cvars = losses.mean(axis=0)
    if cvars.min() <= 0.0:
        return 0.0
    influence = losses / cvars - np.abs(standardised)  # of each row on that logarithm
    influence -= influence.mean(axis=1, keepdims=True)
    return _beyond_noise(np.log(cvars).var(), influence.var(axis=0).mean() / len(losses))


def _skew(standardised: Floats, tail: float) -> float:
    """Whether assets lose more in their worst rows than they gain in their best, or less.

    Assets that all crash alike pass the other tests, yet their portfolios differ in shape.
    """
    losses, gains = _tail_terms(standardised, tail), _tail_terms(-standardised, tail)
    down, up = losses.mean(axis=0), gains.mean(axis=0)
    if min(down.min(), up.min()) <= 0.0:
        return 0.0
    noise = (losses / down - gains / up).var(axis=0).mean() / len(losses)
    return _beyond_noise((np.log(down / up) ** 2).mean(), noise)


def _tail_terms(returns: Floats, tail: float) -> Floats:
    """A term for each row and asset. Their mean over the rows is the CVaR."""
    edge = np.quantile(returns, tail, axis=0)
    terms: Floats = np.maximum(edge - returns, 0.0) / tail - edge
    return terms


def _joint_crashes(standardised: Floats, tail: float) -> float:
    """Whether assets lose more or less in the market's tail than their ordinary betas predict."""
    market = standardised.mean(axis=1)
    betas = np.sign(market) @ standardised / (np.abs(market).sum() or 1.0)
    worst = market <= np.quantile(market, tail)
    residuals = standardised[worst] - np.outer(market[worst], betas)
    noise = residuals.var(axis=0, ddof=1).mean() / len(residuals)
    return _beyond_noise((residuals.mean(axis=0) ** 2).mean(), noise)


def _beyond_noise(spread: float, noise: float) -> float:
    return max(1.0 - _MARGIN * float(noise / spread), 0.0) if spread > _ROUNDING else 0.0
