"""Whether any choice of assets meets the linear limits.

No scenario takes part, so this is a small mixed-integer programme. HiGHS settles it at once, where
a search that is led by an objective might have to try every choice.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.errors import InfeasibleError
from drcore.problem.cardinality.nodes import PositionLimits
from drcore.problem.linearisation import linearised
from drcore.problem.mandate import AUXILIARY, Mandate

_NODES = 2000  # after which HiGHS leaves the question open
_SOLVED, _INFEASIBLE = 0, 2


@dataclass(frozen=True)
class Programme:
    """The mandate's variables, then two of 0 or 1 for each security: held long, and held short."""

    limits: PositionLimits
    mandate: Mandate  # without kinks
    lower: Floats  # of the securities, and finite
    upper: Floats

    @classmethod
    def of(cls, limits: PositionLimits, mandate: Mandate) -> Self | None:
        """None if a weight can grow without end."""
        lower, upper, stated = mandate.region.lower, mandate.region.upper, mandate.constraints
        if stated.budget is not None and np.isfinite(lower).all():
            upper = np.minimum(upper, lower + stated.budget - lower.sum())
        gross = math.inf if stated.max_gross is None else stated.max_gross
        lower, upper = (np.clip(bound[limits.counted], -gross, gross) for bound in (lower, upper))
        if not np.isfinite(upper - lower).all():
            return None
        return cls(limits, linearised(mandate), lower, upper)

    @property
    def labels(self) -> list[str]:
        """The names of the limits."""
        return [label for label in dict.fromkeys(self.mandate.labels) if label != AUXILIARY]

    def signs(self, labels: Sequence[str], most: int, near: Floats) -> Floats | None:
        """Of a portfolio that shares much with `near`. None if HiGHS leaves it open."""
        wanted = near[self.limits.counted]
        held = self._solve(labels, most, 1e-3 - np.concatenate((wanted, -wanted)), gap=0.1)
        if held is None:
            return None
        signs = np.zeros(len(near))
        signs[self.limits.counted] = held[: len(wanted)] - held[len(wanted) :]
        return signs

    def is_feasible(self, labels: Sequence[str]) -> bool:
        """False only if that is proven."""
        try:
            self._solve(labels, self.limits.most, np.zeros(2 * len(self.lower)), gap=1.0)
        except InfeasibleError:
            return False
        return True

    def fewest(self, labels: Sequence[str]) -> float | None:
        """The least number of assets: infinite if no number will do, and None if unknown."""
        try:
            held = self._solve(labels, len(self.lower), np.ones(2 * len(self.lower)), gap=0.0)
        except InfeasibleError:
            return math.inf
        return None if held is None else int(held.sum())

    def _solve(self, labels: Sequence[str], most: int, cost: Floats, gap: float) -> Floats | None:
        """The variables of 0 or 1 that cost least, under the named limits alone."""
        from scipy import optimize, sparse  # half a second that few solves need to pay

        region, least, count = self.mandate.region, self.limits.least, len(self.lower)
        kept = np.isin(self.mandate.labels, [*labels, AUXILIARY])
        norms = np.abs(region.rows[kept]).max(axis=1)
        norms[norms == 0.0] = 1.0
        one, diagonal, ones = sparse.eye_array(count), sparse.diags_array, np.ones((1, count))
        weights = sparse.eye_array(len(region.lower), format="csr")[
            np.flatnonzero(self.limits.counted)
        ]
        # Each group of rows: its blocks for the weights, the longs and the shorts, and its limits.
        groups = [
            (
                [region.rows[kept] / norms[:, None], None, None],
                region.row_lower[kept] / norms,
                region.row_upper[kept] / norms,
            ),
            ([weights, -diagonal(np.maximum(self.upper, 0.0)), least * one], -np.inf, 0.0),
            ([weights, -least * one, -diagonal(np.minimum(self.lower, 0.0))], 0.0, np.inf),
            ([None, one, one], 0.0, 1.0),
            ([None, ones, ones], 0.0, most),
        ]
        heights = [len(norms), count, count, count, 1]
        floors, caps = (
            np.concatenate([np.full(h, g[side]) for g, h in zip(groups, heights, strict=True)])
            for side in (1, 2)
        )
        is_binary = np.arange(len(region.lower) + 2 * count) >= len(region.lower)
        found = optimize.milp(
            np.concatenate((np.zeros(len(region.lower)), cost)),
            integrality=is_binary,
            bounds=optimize.Bounds(
                np.concatenate((region.lower, np.zeros(2 * count))),
                np.concatenate((region.upper, self.upper > 0.0, self.lower < 0.0)),
            ),
            constraints=(sparse.block_array([group[0] for group in groups]), floors, caps),
            options={"node_limit": _NODES, "mip_rel_gap": gap},
        )
        if found.status == _INFEASIBLE:
            raise InfeasibleError
        is_good_enough = found.status == _SOLVED or (gap and found.x is not None)
        return found.x[is_binary].round() if is_good_enough else None
