"""A convex quadratic programme."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import Region


@dataclass(frozen=True)
class QuadraticProblem:
    """Minimise z'(hessian)z / 2 + linear'z over a region."""

    hessian: Floats
    linear: Floats
    region: Region

    def value(self, point: Floats) -> float:
        """The objective."""
        return float(point @ (0.5 * (self.hessian @ point) + self.linear))

    @cached_property
    def size(self) -> float:
        """The largest coefficient, which a convex hessian has on its diagonal. Never zero."""
        return float(max(self.hessian.diagonal().max(), np.abs(self.linear).max())) or 1.0
