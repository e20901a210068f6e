"""Limits on the weights, and the range of each scenario's surplus within them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.nonconvex.problem import UtilityProblem
from drcore.engine.problem import Region


@dataclass(frozen=True)
class Box:
    """Finite limits on each weight, and on the weights' sum."""

    lower: Floats
    upper: Floats
    least_sum: float
    most_sum: float

    @classmethod
    def around(cls, problem: UtilityProblem) -> Self:
        """A box that holds the region. It raises Unbounded if none does."""
        region, assets = problem.region, problem.returns.shape[1]
        lower, upper = region.lower[:assets].copy(), region.upper[:assets].copy()

        def least(direction: Floats) -> float:
            cost = np.zeros(len(region.lower))
            cost[:assets] = direction
            return float(cost @ solve_linear(cost, region).point)

        sums = least(np.ones(assets)), -least(-np.ones(assets))
        for limits, sign in ((lower, 1.0), (upper, -1.0)):
            for asset in np.flatnonzero(np.isinf(limits)):
                limits[asset] = sign * least(sign * (np.arange(assets) == asset))
        return cls(lower, upper, *sums).tightened()

    def tightened(self) -> Self:
        """Without the values of each weight that the sum rules out."""
        upper = np.minimum(self.upper, self.lower + max(self.most_sum - self.lower.sum(), 0.0))
        lower = np.maximum(self.lower, upper - max(upper.sum() - self.least_sum, 0.0))
        return replace(self, lower=lower, upper=upper)

    def halves(self, asset: int) -> tuple[Self, Self]:
        """Cut at the middle of one weight's range."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[asset] = upper[asset] = 0.5 * (lower[asset] + upper[asset])
        return replace(self, upper=upper).tightened(), replace(self, lower=lower).tightened()

    def restrict(self, region: Region) -> Region:
        """The part of the region inside the box."""
        lower, upper = region.lower.copy(), region.upper.copy()
        lower[: len(self.lower)], upper[: len(self.upper)] = self.lower, self.upper
        return replace(region, lower=lower, upper=upper)


class SurplusRanges:
    """Each scenario's least and greatest surplus over a box: a fractional knapsack."""

    def __init__(self, problem: UtilityProblem) -> None:
        self._problem = problem
        self._order = np.argsort(problem.returns, axis=1)
        self._ascending = np.take_along_axis(problem.returns, self._order, axis=1)

    def over(self, box: Box) -> tuple[Floats, Floats]:
        base, room = self._problem.surplus(box.lower), (box.upper - box.lower)[self._order]
        least = base - _most(-self._ascending, room, box)
        return least, np.maximum(base + _most(self._ascending[:, ::-1], room[:, ::-1], box), least)


def _most(descending: Floats, room: Floats, box: Box) -> Floats:
    """Fill the best assets first: all that gain, as far as the limits on the sum allow."""
    held = box.lower.sum()
    wanted = (room * (descending > 0.0)).sum(axis=1, keepdims=True)
    total = np.minimum(np.maximum(wanted, box.least_sum - held), box.most_sum - held)
    filled = np.minimum(np.maximum(total - (np.cumsum(room, axis=1) - room), 0.0), room)
    most: Floats = (filled * descending).sum(axis=1)
    return most
