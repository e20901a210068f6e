"""Solving the canonical problem by smoothing: narrow the band until the proven gap is small."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.certificate import certify
from drcore.engine.problem import NO_THRESHOLD, PrimalDual, Problem
from drcore.engine.smooth.duals import hinge_duals, row_duals
from drcore.engine.smooth.hinges import SmoothedHinges
from drcore.engine.smooth.interior import Interior, find_interior
from drcore.engine.smooth.objective import Minimum, Schedule, SmoothObjective
from drcore.engine.splines import HingeSpline
from drcore.errors import SolverError

Follow = Callable[[SmoothObjective, Interior, Floats | None, Schedule], Iterator[Minimum]]

# The first band, relative to the returns. A wider one puts most scenarios into the Hessian.
_FIRST_BAND = 0.25
# The narrowest, below which the spline's slopes are mostly rounding error.
_LAST_BAND = 1e-9
# A stage's tolerance, relative to its band: well below the error of the smoothing itself.
_STAGE_ERROR = 0.01


def plan(problem: Problem, interior: Interior, last_band: float = _LAST_BAND) -> Schedule:
    """A schedule in the units of the data, down to a band that is relative to the returns."""
    returns = problem.hinges.scale * interior.size
    units = np.full(len(problem.cost), interior.size)
    units[[index for index in problem.hinges.thresholds if index != NO_THRESHOLD]] = returns
    # An objective that moves less than the returns do is solved relative to its own size.
    swing = returns * problem.hinges.weights.sum() + np.abs(problem.cost * units).max()
    worth = min(returns, float(swing)) or returns
    tolerance = _STAGE_ERROR * last_band * worth
    return Schedule(_FIRST_BAND * returns, last_band * returns, tolerance, units)


def solve_smoothed(
    problem: Problem, start: Floats | None, follow: Follow, spline: HingeSpline, gap: float
) -> PrimalDual:
    """The first stage with a proven relative gap of `gap` or, failing that, the best one."""
    interior, objective = find_interior(problem.region), SmoothedHinges(problem, spline)
    schedule = plan(problem, interior)
    target = gap * schedule.tolerance / (_STAGE_ERROR * _LAST_BAND)
    best, best_gap, iterations = None, np.inf, 0
    with suppress(SolverError):  # diagnosed below, unless an earlier stage has proved a bound
        for minimum in follow(objective, interior, start, schedule):
            iterations = minimum.iterations
            if (
                minimum.eps > schedule.last_eps
                and _least_gap(objective, minimum, schedule) > target
            ):
                continue
            result = _with_duals(objective, interior, minimum, schedule)
            proven = problem.value(result.point) - certify(problem, result).bound
            if proven < best_gap:
                best, best_gap = result, proven
            if proven <= target:
                break
    if best is None:
        active_set.solve(problem)  # raises Unbounded, with its ray, if that is the cause
        raise SolverError('Smoothing proved no bound on this problem. Use method="active-set".')
    return replace(best, iterations=iterations)


def _least_gap(objective: SmoothedHinges, minimum: Minimum, schedule: Schedule) -> float:
    """What the band and the stage's tolerance add to the gap. It takes no pass over the matrix."""
    residuals = objective.residuals(minimum.point)
    losses = np.vdot(objective.problem.hinges.weights, np.maximum(-residuals, 0.0))
    band = losses + np.vdot(objective.duals(minimum.point, minimum.eps), residuals)
    return float(band) + schedule.stage(minimum.eps).tolerance


def _with_duals(
    objective: SmoothedHinges, interior: Interior, minimum: Minimum, schedule: Schedule
) -> PrimalDual:
    point, stage = minimum.point, schedule.stage(minimum.eps)
    duals = hinge_duals(objective, interior, point, stage, schedule.units)
    rows = row_duals(objective.gradient_for(duals), objective.problem.region, point)
    return PrimalDual(point, duals, rows, minimum.iterations)
