"""Exact screening of assets.

A long-only optimum holds a few dozen assets, however many there are. So most stay at zero and out
of the problem, until the multipliers of a smaller optimum show that one of them would pay.
"""

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine.active_set.dense import solve_dense
from drcore.engine.active_set.pricing import OPTIMALITY
from drcore.engine.problem import Infeasible, PrimalDual, Problem, Unbounded

# Screening pays above this many assets that can stay at zero.
_FEWEST = 80
# Assets that join at a time, or half as many as there are already if that is more.
_BATCH = 32


def solve(problem: Problem, start: Floats | None) -> PrimalDual:
    """An exact optimum, by dense solves over few assets."""
    hinges, region = problem.hinges, problem.region
    variables, width = len(problem.cost), hinges.matrix.shape[1]
    point = np.zeros(variables) if start is None else start
    if width <= _FEWEST or not hinges.weights.size:
        return solve_dense(problem, point)
    chosen = (region.lower != 0.0) | (point != 0.0)
    chosen[width:] = True
    if variables - np.count_nonzero(chosen) <= _FEWEST:
        return solve_dense(problem, point)

    flat = OPTIMALITY * (hinges.weights.sum() * hinges.scale + np.abs(problem.cost[:width]).max())
    _admit(chosen, _first_slopes(problem, point), np.inf)
    pivots = 0
    while True:
        among, whole = np.flatnonzero(chosen), np.zeros(variables)
        try:
            result = solve_dense(problem.of_variables(among), point[among])
        except Infeasible as conflict:
            if not _admit(chosen, -conflict.row_duals @ region.rows, 0.0):
                raise
            continue
        except Unbounded as error:
            whole[among] = error.ray
            raise Unbounded(whole) from None
        whole[among] = result.point
        point, pivots = whole, pivots + result.iterations
        slopes = problem.cost - hinges.combine(result.hinge_duals, variables)
        if not _admit(chosen, slopes - result.row_duals @ region.rows, -flat):
            return PrimalDual(point, result.hinge_duals, result.row_duals, pivots)


def _first_slopes(problem: Problem, point: Floats) -> Floats:
    """The objective's gradient at the start or, if that holds nothing, at equal weights."""
    hinges = problem.hinges
    if not point[: (width := hinges.matrix.shape[1])].any():
        point = (np.arange(len(point)) < width) / width
    on = hinges.residuals(point) < 0.0
    return problem.cost - hinges.combine(hinges.weights * on, len(point))


def _admit(chosen: Mask, slopes: Floats, below: float) -> bool:
    """Choose a batch of the variables whose slopes are lowest. False if none is low enough."""
    candidates = np.flatnonzero(~chosen & (slopes < below))
    batch = max(_BATCH, np.count_nonzero(chosen) // 2)
    chosen[candidates[np.argsort(slopes[candidates])[:batch]]] = True
    return len(candidates) > 0
