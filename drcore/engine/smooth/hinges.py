"""The canonical problem's objective, with a spline in place of each hinge."""

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import Problem
from drcore.engine.splines import HingeSpline

# Rows of the scenario matrix that are gathered at a time, so that it is never copied whole.
_BLOCK = 1024
# Gathering rows beats a pass over the matrix while they are fewer than this share of it.
_FEW = 0.1


class SmoothedHinges:
    """A `SmoothObjective`. A new point costs one pass over the matrix; the rest reads the band."""

    def __init__(self, problem: Problem, spline: HingeSpline) -> None:
        self.problem, self._spline = problem, spline
        self._point = np.full(len(problem.cost), np.nan)
        self._residuals = self._duals = np.zeros(problem.hinges.weights.shape)
        self._gradient = problem.cost

    def residuals(self, point: Floats) -> Floats:
        """g'z - offset, layers x S."""
        if not np.array_equal(point, self._point):
            self._point, self._residuals = point.copy(), self.problem.hinges.residuals(point)
        return self._residuals

    def duals(self, point: Floats, eps: float) -> Floats:
        """The multipliers that the spline's slopes imply, each between zero and its weight."""
        return -self.problem.hinges.weights * self._spline.slope(self.residuals(point), eps)

    def value(self, point: Floats, eps: float) -> float:
        problem, losses = self.problem, self._spline.value(self.residuals(point), eps)
        return float(problem.cost @ point + np.vdot(problem.hinges.weights, losses))

    def gradient(self, point: Floats, eps: float) -> Floats:
        return self.gradient_for(self.duals(point, eps))

    def hessian(self, point: Floats, eps: float) -> Floats:
        curvatures = self._spline.curvature(self.residuals(point), eps)
        return self.hessian_for(self.problem.hinges.weights * curvatures)

    def gradient_for(self, duals: Floats) -> Floats:
        """cost - sum of dual * g. If few duals differ from the last, only their rows are read."""
        hinges, variables = self.problem.hinges, len(self._point)
        change = (duals - self._duals).ravel()
        changed = np.flatnonzero(change != 0.0)
        if len(changed) < _FEW * len(hinges.matrix):
            self._gradient = self._gradient - change[changed] @ hinges.rows(changed, variables)
        else:
            self._gradient = self.problem.cost - hinges.combine(duals, variables)
        self._duals = duals
        return self._gradient

    def hessian_for(self, curvatures: Floats) -> Floats:
        """The sum of curvature * g g' over the hinges that have any."""
        variables, flat = len(self._point), curvatures.ravel()
        band, total = np.flatnonzero(flat > 0.0), np.zeros((variables, variables))
        for first in range(0, len(band), _BLOCK):
            chosen = band[first : first + _BLOCK]
            rows = self.problem.hinges.rows(chosen, variables)
            rows *= np.sqrt(flat[chosen])[:, None]
            total += rows.T @ rows
        return total
