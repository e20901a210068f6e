"""A wide programme as a series of narrow ones.

Most weights of an optimum sit on a bound. So the variables that do are held there, the rest are
solved for, and the reduced costs say which held ones should join them. When none should, the point
is optimal for the whole programme.
"""

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.engine.active_set import solve_linear
from drcore.engine.certificate import violation
from drcore.engine.problem import PrimalDual, Region
from drcore.engine.quadratic.libraries import by_daqp, by_piqp
from drcore.engine.quadratic.problem import QuadraticProblem

# Relative to the largest coefficient, a smaller reduced cost or gain is rounding error.
_ROUNDING = 1e-13
# So many variables may join in a round, or as many as are already working.
_JOINING = 24
# With more variables than this off their bounds, PIQP finds the bounds that bind sooner than DAQP.
_MANY = 250
# An interior point this close to a bound is taken to be on it. A wrong guess only costs a round.
_NEAR = 1e-7


def by_working_set(problem: QuadraticProblem, start: Floats | None) -> PrimalDual | None:
    """The optimum, unchecked, from a start that need not be feasible. It may raise Infeasible."""
    region, noise = problem.region, _ROUNDING * problem.size
    point = np.clip(0.0 if start is None else start, region.lower, region.upper)
    if start is None and region.is_free(point).sum() > _MANY:
        point = _guess(problem, point)
    working = region.is_free(point)
    result = _solve_among(problem, point, working, feasible=False) if working.any() else None
    if result is None:
        point = solve_linear(np.zeros(len(point)), region, point).point
        point = np.clip(point, region.lower, region.upper)
        working |= region.is_free(point)
        working[problem.linear.argmin()] = True  # a vertex may have no variable off its bounds
        result = _solve_among(problem, point, working, feasible=True)

    least, iterations = np.inf, 0
    while result is not None:
        point, iterations = result.point, iterations + result.iterations
        curvature = _curvature(problem, point)
        reduced = curvature + problem.linear - result.row_duals @ region.rows
        joining = _joining(region, point, reduced, working, noise)
        if not len(joining):
            return PrimalDual(point, result.hinge_duals, result.row_duals, iterations)
        # Variables leave only after a gain, so no working set can come round again.
        if (value := float(point @ (0.5 * curvature + problem.linear))) < least - noise:
            least, working = value, region.is_free(point)
        working[joining] = True
        result = _solve_among(problem, point, working, feasible=True)
    return None


def _guess(problem: QuadraticProblem, otherwise: Floats) -> Floats:
    """PIQP's point, moved onto the bounds that it is near."""
    region, result = problem.region, by_piqp(problem)
    if result is None or violation(region, result.point) > _NEAR:
        return otherwise
    point = np.where(result.point - region.lower < _NEAR, region.lower, result.point)
    return np.where(region.upper - point < _NEAR, region.upper, point)


def _curvature(problem: QuadraticProblem, point: Floats) -> Floats:
    """hessian @ point, from only the rows that count."""
    support = np.flatnonzero(point)
    return point[support] @ problem.hessian[support]


def _joining(region: Region, point: Floats, reduced: Floats, working: Mask, noise: float) -> Ints:
    """The held variables that gain most by leaving their bound."""
    movable = np.where(reduced < 0.0, point < region.upper, point > region.lower) & ~working
    gains = np.abs(reduced) * movable
    best = np.argsort(-gains, kind="stable")[: max(_JOINING, int(working.sum()))]
    return best[gains[best] > noise]


def _solve_among(
    problem: QuadraticProblem, point: Floats, working: Mask, *, feasible: bool
) -> PrimalDual | None:
    """The optimum with the other variables held. From a `feasible` point, there should be one."""
    region, chosen = problem.region, np.flatnonzero(working)
    held = np.where(working, 0.0, point)
    used = region.rows @ held
    narrow = QuadraticProblem(
        problem.hessian[np.ix_(chosen, chosen)],
        (problem.linear + _curvature(problem, held))[chosen],
        Region(
            region.lower[chosen],
            region.upper[chosen],
            region.rows.take(chosen, axis=1),
            region.row_lower - used,
            region.row_upper - used,
        ),
    )
    result = by_daqp(narrow) or (by_piqp(narrow) if feasible else None)
    if result is None or not np.isfinite(result.point).all():
        return None
    held[chosen] = result.point
    return PrimalDual(held, result.hinge_duals, result.row_duals, result.iterations)
