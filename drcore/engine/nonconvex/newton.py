"""An active-set Newton method for the smoothed loss.

An optimum holds few assets, so each step is a small quadratic programme in the variables that are
between their bounds, or that would gain by leaving one. Every iterate is feasible.
"""

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine.active_set import solve_linear
from drcore.engine.nonconvex.problem import Smoothed, snap
from drcore.engine.problem import Region
from drcore.engine.quadratic import QuadraticProblem, solve_quadratic
from drcore.engine.smooth.objective import Minimum, Schedule, foresee_gradient
from drcore.errors import SolverError

_STEPS_PER_BAND = 60
_ENTERING = 8  # variables released from their bounds in one step
# The least curvature, relative to the gradient. Flat directions then step to a bound.
_FLATTEST = 1e-3
_SUFFICIENT_DECREASE = 0.1  # Armijo's share of the decrease that the gradient predicts
_BACKTRACKS = 30


def minimize(objective: Smoothed, region: Region, start: Floats, schedule: Schedule) -> Minimum:
    """Follow a local minimum from a feasible start, while the band narrows."""
    point, steps, wider = start, 0, None
    row_duals = solve_linear(objective.gradient(point, schedule.first_eps), region, point).row_duals
    for eps, tolerance in schedule.stages():
        if wider is not None:
            point = _predict(objective, region, point, wider, eps)
        point, row_duals, taken = _descend(objective, region, point, row_duals, eps, tolerance)
        steps, wider = steps + taken, eps
    return Minimum(point, schedule.last_eps, steps)


def _predict(objective: Smoothed, region: Region, point: Floats, eps: float, to: float) -> Floats:
    """Step along the path of minima to a narrower band, if that helps."""
    if not (free := region.is_free(point)).any():
        return point
    gradient = foresee_gradient(objective, point, eps, to)
    hessian = objective.hessian_among(point, eps, free)
    try:
        step, _ = _newton_step(region, point, gradient, hessian, free)
    except SolverError:
        return point
    return min(point, snap(region, point + step), key=lambda trial: objective.value(trial, to))


def _descend(
    objective: Smoothed,
    region: Region,
    point: Floats,
    row_duals: Floats,
    eps: float,
    tolerance: float,
) -> tuple[Floats, Floats, int]:
    value = objective.value(point, eps)
    gradient = objective.gradient(point, eps)
    working = region.is_free(point) | _entering(region, point, gradient, row_duals)
    steps = 0
    while working.any() and steps < _STEPS_PER_BAND:
        steps += 1
        hessian = objective.hessian_among(point, eps, working)
        try:
            step, row_duals = _newton_step(region, point, gradient, hessian, working)
        except SolverError:
            break  # the point is feasible, and its gap does not rest on convergence
        decrease = -float(gradient @ step)
        if decrease > tolerance:
            if (found := _line_search(objective, point, value, step, decrease, eps)) is None:
                break
            point, value = snap(region, found[0]), found[1]
            gradient = objective.gradient(point, eps)
            working = region.is_free(point)
        # Without a step the set only grows, so that a degenerate vertex cannot cause a cycle.
        entering = _entering(region, point, gradient, row_duals, working)
        if decrease <= tolerance and not entering.any():
            break
        working |= entering
    return point, row_duals, steps


def _entering(
    region: Region,
    point: Floats,
    gradient: Floats,
    row_duals: Floats,
    working: Mask | None = None,
) -> Mask:
    """The variables outside the working set that gain most by leaving their bounds."""
    reduced = gradient - row_duals @ region.rows
    gain = np.where(
        reduced < 0.0, -reduced * (point < region.upper), reduced * (point > region.lower)
    )
    if working is not None:
        gain[working] = 0.0
    gain[np.argsort(gain)[:-_ENTERING]] = 0.0
    return gain > 0.0


def _newton_step(
    region: Region, point: Floats, gradient: Floats, hessian: Floats, working: Mask
) -> tuple[Floats, Floats]:
    """The best feasible step under a convex model, and the multipliers of the rows."""
    touched = region.rows[:, working].any(axis=1)
    rows = region.rows[touched]
    level, equal = rows @ point, (region.row_lower == region.row_upper)[touched]
    moves = Region(
        (region.lower - point)[working],
        (region.upper - point)[working],
        np.ascontiguousarray(rows[:, working]),
        np.where(equal, 0.0, np.minimum(region.row_lower[touched] - level, 0.0)),
        np.where(equal, 0.0, np.maximum(region.row_upper[touched] - level, 0.0)),
    )
    flattest = _FLATTEST * (float(np.abs(gradient[working]).max()) or 1.0)
    convex = _convexified(hessian, moves.rows[equal], flattest)
    result, _ = solve_quadratic(QuadraticProblem(convex, gradient[working], moves))
    step, row_duals = np.zeros(len(point)), np.zeros(len(region.rows))
    step[working], row_duals[touched] = result.point, result.row_duals
    return step, row_duals


def _convexified(hessian: Floats, equalities: Floats, flattest: float) -> Floats:
    """With every curvature made positive. Directions that break an equality do not count."""
    if len(equalities) == 1:  # the budget: the usual case, and much quicker
        across = equalities.T @ equalities / np.vdot(equalities, equalities)
    else:
        across = np.linalg.pinv(equalities) @ equalities
    along = np.eye(len(hessian)) - across
    values, vectors = np.linalg.eigh(along @ hessian @ along)
    values = np.maximum(np.abs(values), flattest)
    convex: Floats = (vectors * values) @ vectors.T + values.mean() * across
    return convex


def _line_search(
    objective: Smoothed, point: Floats, value: float, step: Floats, decrease: float, eps: float
) -> tuple[Floats, float] | None:
    """Backtrack to the minimum of a parabola through what is known, until the loss falls."""
    length = 1.0
    for _ in range(_BACKTRACKS):
        trial = point + length * step
        reached = objective.value(trial, eps)
        if reached <= value - _SUFFICIENT_DECREASE * length * decrease:
            return trial, reached
        length *= max(0.5 * length * decrease / (reached - value + length * decrease), 0.1)
    return None
