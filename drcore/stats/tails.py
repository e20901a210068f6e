"""The VaR backtest: were forecasts of VaR and CVaR borne out?"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats, Mask
from drcore.errors import InputError
from drcore.stats import breaches
from drcore.stats.measures import NO_VARIATION
from drcore.stats.series import check_not_prices, check_rising, checked_series, matched

# Returns this close differ by rounding only.
_ROUNDING = 1e-12
_FEWEST_FOR_INDEPENDENCE = 2
# Fewer losses than this say too little about their own spread to be resampled.
_FEWEST_FOR_SHORTFALL = 10
# With the sample itself that makes 2,000, so a p-value near 0.05 has a standard error of 0.005.
_RESAMPLES = 1999


@dataclass(frozen=True)
class TailTest:
    """A small p-value speaks against the forecasts. It is NaN where `note` says why.

    Attributes:
        breaches: The periods whose loss was above its VaR.
        p_kupiec: Are there as many as forecast? Exact, two-sided.
        p_independence: Does a breach say nothing about the next period? Exact, given their number.
        p_christoffersen: Both at once, which is conditional coverage. Exact.
        p_shortfall: Were the breaches no deeper than their CVaR, on average? One-sided.
    """

    periods: int
    breaches: int
    expected_breaches: float
    p_kupiec: float = math.nan
    p_independence: float = math.nan
    p_christoffersen: float = math.nan
    p_shortfall: float = math.nan
    note: str = ""


def tail_test(
    returns: ArrayLike, var: ArrayLike, cvar: ArrayLike, level: float = 0.95, *, seed: int = 0
) -> TailTest:
    """Test forecasts by Kupiec (1995), Christoffersen (1998) and McNeil and Frey (2000).

    `var` and `cvar` are positive for losses: one number, or one for each return, labelled as the
    return that it forecasts and known before it. The periods must not overlap.
    """
    outcomes = checked_series("returns", returns)
    check_not_prices("returns", outcomes, may_be_money=True)
    check_rising(returns)
    edges = _forecast("var", var, returns, len(outcomes))
    depths = _forecast("cvar", cvar, returns, len(outcomes))
    if len(wrong := np.flatnonzero(depths < edges - _ROUNDING)):
        raise InputError(
            f"cvar: {depths[wrong[0]]:g} at position {wrong[0]} is below the VaR, "
            f"{edges[wrong[0]]:g}. Give VaR first, and both as positive numbers for losses."
        )
    rate = 1.0 - checks.level("level", level)
    generator = np.random.default_rng(checks.whole("seed", seed, at_least=0))
    breached = is_breach(outcomes, edges)
    periods, count = len(outcomes), int(breached.sum())
    if outcomes.std() <= NO_VARIATION:
        why = "there is only one period" if periods == 1 else "the returns do not vary"
        return TailTest(periods, count, periods * rate, note=f"Nothing is tested: {why}.")
    if max((depths - edges).max(), edges.max(), -outcomes.min()) <= NO_VARIATION:
        note = "Nothing is tested: as with cash, no loss was forecast and none occurred."
        return TailTest(periods, count, periods * rate, note=note)
    p_independence, why_not_order = _independence(breached)
    p_shortfall, why_not_depth = _shortfall(-outcomes[breached], depths[breached], generator)
    return TailTest(
        periods=periods,
        breaches=count,
        expected_breaches=periods * rate,
        p_kupiec=breaches.kupiec(breached, rate),
        p_independence=p_independence,
        p_christoffersen=breaches.conditional_coverage(breached, rate),
        p_shortfall=p_shortfall,
        note=f"{why_not_order} {why_not_depth}".strip(),
    )


def is_breach(returns: Floats, var: Floats) -> Mask:
    """Whether each loss is above its VaR."""
    return -returns > var + NO_VARIATION


def _forecast(name: str, forecast: ArrayLike, returns: ArrayLike, periods: int) -> Floats:
    values = checks.numbers(name, matched(name, forecast, returns))
    if values.shape not in ((), (periods,)):
        raise InputError(f"{name}: expected one number or {periods}, got shape {values.shape}.")
    return np.broadcast_to(values, periods)


def _independence(breached: Mask) -> tuple[float, str]:
    """A p-value, or NaN and the reason."""
    if min(breached.sum(), (~breached).sum()) < _FEWEST_FOR_INDEPENDENCE:
        fewest = _FEWEST_FOR_INDEPENDENCE
        return math.nan, f"Independence needs {fewest} periods with a breach and {fewest} without."
    return breaches.independence(breached), ""


def _shortfall(losses: Floats, cvar: Floats, generator: np.random.Generator) -> tuple[float, str]:
    """A studentised bootstrap of the mean by which the breaches exceed their CVaR."""
    if len(losses) < _FEWEST_FOR_SHORTFALL:
        return math.nan, f"The shortfall test needs {_FEWEST_FOR_SHORTFALL} breaches."
    # As shares of the CVaR, so that calm and wild years weigh alike.
    excess = (losses - cvar) / (cvar if cvar.min() > _ROUNDING else 1.0)
    if np.ptp(excess) <= _ROUNDING:
        return math.nan, "The shortfall test needs breaches that differ in size."
    resampled = generator.choice(excess - excess.mean(), (_RESAMPLES, len(excess)))
    # The comparison of two t ratios, multiplied out: a resample may have no spread.
    beyond = resampled.mean(axis=1) * excess.std() >= excess.mean() * resampled.std(axis=1)
    return (1 + int(beyond.sum())) / (1 + _RESAMPLES), ""
