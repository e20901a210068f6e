"""A convex quadratic programme."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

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


class Tangent(NamedTuple):
    """The plane constant + gradient'z, which lies under a convex objective."""

    constant: float
    gradient: Floats
    magnitude: Floats  # of the terms that each entry of the gradient was summed from


def tangent(hessian: Floats, linear: Floats, point: Floats) -> Tangent:
    """The tangent at a point. The hessian may cover only the first variables."""
    curved = point[: len(hessian)]
    curvature = hessian @ curved
    gradient = linear.copy()
    gradient[: len(hessian)] += curvature
    magnitude = np.abs(linear) + hessian.diagonal().max() * np.abs(curved).sum()
    if not magnitude.any():  # the libraries solve a constant objective as one of size one
        magnitude += 1.0
    return Tangent(-0.5 * float(curved @ curvature), gradient, magnitude)
