"""Choosing among portfolios that differ only in how much cash they hold."""

from collections.abc import Callable

import numpy as np

from drcore.arrays import Floats
from drcore.problem.model import Request
from drcore.problem.risk_limits import risk_limits

_ROUNDING = 1e-13
# If this share of the way to the target already breaks a limit, the weights stay as they are.
_FIRST_STEP = 1e-6
_HALVINGS = 45


def with_least_cash(
    request: Request, weights: Floats, is_as_good: Callable[[Floats], bool]
) -> Floats:
    """The multiple of the risky weights that is nearest to holding, or borrowing, no cash.

    It stays within the limits, and as good. Weights without a net position aim at a gross of 1.
    """
    scenarios, mandate = request.scenarios, request.mandate
    budget, is_cash = mandate.constraints.budget, scenarios.is_constant
    risky, wanted = np.where(is_cash, 0.0, weights), 1.0 if budget is None else budget
    if (budget and not is_cash.any()) or not risky.any():
        return weights
    net, gross = float(risky.sum()), float(np.abs(risky).sum())
    target = risky * (wanted / net if wanted * net > _FIRST_STEP * gross else 1.0 / gross)
    if budget is not None and is_cash.any():
        target[is_cash.argmax()] = budget - target.sum()
    # The weights themselves meet their limits only to the solver's tolerance.
    excess, limits = mandate.violation(weights) + _ROUNDING, risk_limits(mandate.constraints)
    caps = [(limit, max(limit.cap, limit.risk(scenarios, weights))) for limit in limits]

    def is_allowed(point: Floats) -> bool:
        return (
            mandate.violation(point) <= excess
            and all(limit.risk(scenarios, point) <= cap for limit, cap in caps)
            and is_as_good(point)
        )

    if not is_allowed(target):
        if not is_allowed(weights + _FIRST_STEP * (target - weights)):
            return weights
        allowed = weights
        for _ in range(_HALVINGS):
            middle = (allowed + target) / 2.0
            allowed, target = (middle, target) if is_allowed(middle) else (allowed, middle)
        target = allowed
    return np.clip(target, mandate.region.lower, mandate.region.upper)
