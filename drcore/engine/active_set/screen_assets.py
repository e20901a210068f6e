"""Exact screening of assets.

An optimum has a few dozen assets off their bounds and breakpoints, however many there are. So most
rest where they start, out of the problem, until the multipliers of a smaller optimum show that
moving one of them would pay.
"""

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.compiled import entry
from drcore.engine.active_set.dense import solve_dense
from drcore.engine.active_set.pricing import OPTIMALITY
from drcore.engine.kinks import OBJECTIVE
from drcore.engine.problem import Infeasible, PrimalDual, Problem, Unbounded, product

# Screening pays above this many assets that can rest.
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
    point = np.minimum(np.maximum(point, region.lower), region.upper)
    chosen = problem.is_free(point)
    chosen[width:] = True
    if variables - np.count_nonzero(chosen) <= _FEWEST:
        return solve_dense(problem, point)

    flat = OPTIMALITY * (hinges.weights.sum() * hinges.scale + np.abs(problem.cost[:width]).max())
    resting = np.where(chosen, 0.0, point)
    earned = product(hinges.matrix, resting[:width]) if resting.any() else None
    no_duals = np.zeros(len(region.rows))
    _admit(chosen, _descents(problem, point, _first_slopes(problem, point), no_duals), np.inf)
    pivots = 0
    while True:
        among, whole = np.flatnonzero(chosen), np.zeros(variables)
        try:
            result = solve_dense(problem.of_variables(among, resting, earned), point[among])
        except Infeasible as conflict:
            descents = _descents(problem, point, 0.0 * point, conflict.row_duals, priced=False)
            if not _admit(chosen, descents, 0.0):
                raise
            continue
        except Unbounded as error:
            whole[among] = error.ray
            raise Unbounded(whole) from None
        point[among], pivots = result.point, pivots + result.iterations
        slopes = problem.cost - hinges.combine(result.hinge_duals, variables)
        if not _admit(chosen, _descents(problem, point, slopes, result.row_duals), -flat):
            return PrimalDual(point, result.hinge_duals, result.row_duals, pivots)


def _first_slopes(problem: Problem, point: Floats) -> Floats:
    """The gradient at the start or, if that holds nothing, at equal weights; less its mean.

    The mean stands in for the budget's multiplier, which is not known yet.
    """
    hinges = problem.hinges
    if not point[: (width := hinges.matrix.shape[1])].any():
        point = (np.arange(len(point)) < width) / width
    on = hinges.residuals(point) < 0.0
    slopes = problem.cost - hinges.combine(hinges.weights * on, len(point))
    return slopes - float(slopes[:width] @ np.abs(point[:width]) / np.abs(point[:width]).sum())


def _descents(
    problem: Problem, point: Floats, slopes: Floats, row_duals: Floats, *, priced: bool = True
) -> Floats:
    """Each variable's slope in the better of the directions in which it can move."""
    region, kinks = problem.region, problem.kinks
    reduced = slopes - row_duals @ region.rows
    terms = kinks.points, kinks.slopes, kinks.rows
    _steepest(reduced, point, region.lower, region.upper, *terms, row_duals, priced)
    return reduced


@entry("out_vector vector vector vector matrix matrix indices vector bool")
def _steepest(
    reduced: Floats,
    point: Floats,
    lower: Floats,
    upper: Floats,
    points: Floats,
    slopes: Floats,
    rows: Ints,
    row_duals: Floats,
    priced: bool,
) -> None:
    for j in range(len(point)):
        up, down = reduced[j], -reduced[j]
        for term in range(len(rows)):
            worth = (1.0 if priced else 0.0) if rows[term] == OBJECTIVE else -row_duals[rows[term]]
            up += worth * (slopes[term, j] if point[j] >= points[term, j] else -slopes[term, j])
            down += worth * (slopes[term, j] if point[j] <= points[term, j] else -slopes[term, j])
        reduced[j] = min(
            up if point[j] < upper[j] else np.inf, down if point[j] > lower[j] else np.inf
        )


def _admit(chosen: Mask, slopes: Floats, below: float) -> bool:
    """Choose a batch of the variables whose slopes are lowest. False if none is low enough."""
    candidates = np.flatnonzero(~chosen & (slopes < below))
    batch = max(_BATCH, np.count_nonzero(chosen) // 2)
    chosen[candidates[np.argsort(slopes[candidates])[:batch]]] = True
    return len(candidates) > 0
