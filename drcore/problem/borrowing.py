"""The borrowing spread where no budget fixes the sum of the weights.

Its cost, rate * max(sum - 1, 0), has a kink in the sum and not in any one weight. On either side of
that kink it is linear, so the optimum is the better of two problems that any model can solve.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drcore.errors import InfeasibleError
from drcore.problem.mandate import BORROWING, Mandate
from drcore.problem.solution import Solution


def solve_either_side(
    solve: Callable[[Mandate], Solution], mandate: Mandate, rate: float, *, maximised: bool
) -> Solution:
    """The best portfolio after `rate` on negative cash, with a gap that holds for both sides."""
    securities = mandate.securities
    if mandate.region.upper[securities > 0.0].sum() <= 1.0:
        return solve(mandate)
    lending = mandate.with_row(BORROWING, securities, -np.inf, 1.0)
    borrowing = replace(
        mandate.with_row(BORROWING, securities, 1.0, np.inf),
        charge=mandate.charge + rate * securities,
        fixed_charge=mandate.fixed_charge - rate,
    )
    found = []
    for side in (lending, borrowing):
        with suppress(InfeasibleError):
            found.append(solve(side))
    if not found:
        return solve(mandate)  # for an explanation in the user's own limits
    sign = -1.0 if maximised else 1.0
    best = min(found, key=lambda each: sign * each.objective)
    return replace(best, gap=max(sign * (best.objective - s.objective) + s.gap for s in found))
