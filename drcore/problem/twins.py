"""Assets that are almost, but not exactly, combinations of others.

Without bounds, the optimum holds huge opposite positions in such near twins, to exploit their last
digits. The slope along that trade is as small as rounding error, so no certificate can be trusted.
"""

import numpy as np

from drcore import checks
from drcore.problem.mandate import Mandate
from drcore.problem.scenario_set import ScenarioSet

# A trade's volatility, as a share of the greatest. Below the first it is rounding error, which
# makes exact twins, and they do no harm. Above the second, the solvers resolve it.
_EXACT, _DISTINCT = 1e-13, 1e-5
# An asset takes part in a trade if it has this share of the largest position.
_TAKES_PART = 0.01


def near_twins(mandate: Mandate, scenarios: ScenarioSet) -> str | None:
    """A message that names the near twins among the assets without bounds, if there are any."""
    count, region = len(mandate.assets), mandate.region
    if region.lower[:count].min() > -np.inf:
        return None
    open_ended = np.flatnonzero(np.isinf(region.upper[:count] - region.lower[:count]))
    spread = scenarios.returns[:, open_ended] - scenarios.mean[open_ended]
    spread *= np.sqrt(scenarios.probabilities)[:, None]
    variances = np.linalg.eigvalsh(spread.T @ spread)  # a cheap test, which cannot see tiny values
    if variances[0] > _DISTINCT**2 * variances[-1]:
        return None
    _, sizes, trades = np.linalg.svd(spread, full_matrices=False)
    trades = np.abs(trades[(sizes > _EXACT * sizes[0]) & (sizes <= _DISTINCT * sizes[0])])
    taking_part = trades > _TAKES_PART * trades.max(axis=1, keepdims=True, initial=0.0)
    # A trade in one asset alone is cash with a varying rate, which the budget holds in check.
    twins = open_ended[taking_part[taking_part.sum(axis=1) > 1].any(axis=0)]
    if not len(twins):
        return None
    return (
        f"The returns of {checks.listing(mandate.assets[j] for j in twins.tolist())} repeat one "
        "another in all but their last digits, and their weights have no bounds, so no optimum can "
        "be proven. Drop one of these near twins, or give the weights finite bounds."
    )
