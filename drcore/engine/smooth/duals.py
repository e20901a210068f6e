"""Multipliers that prove a smoothed minimum to be nearly optimal for the true problem."""

from dataclasses import replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.problem import Region
from drcore.engine.smooth.hinges import SmoothedHinges
from drcore.engine.smooth.interior import SIDES, Interior
from drcore.engine.smooth.newton import newton_step
from drcore.engine.smooth.objective import Stage

# A correction that pushes multipliers out of their range is clipped and repeated this often.
_REPAIRS = 6
# Damping, as a share of the barrier: too little to leave a residual on an unbounded variable.
_DAMPING = 1e-6
# Infinite bounds are brought in to this multiple of the point, so that rounding finds no ray.
_FAR = 1e3


def hinge_duals(
    objective: SmoothedHinges,
    interior: Interior,
    point: Floats,
    stage: Stage,
    units: Floats | None,
) -> Floats:
    """The spline's slopes, corrected inside the band by weighted least squares.

    What is left of the gradient costs its product with the distance to a bound, so it must vanish
    on a variable that has none. The correction is the dual half of a barrier Newton step.
    """
    hinges, duals = objective.problem.hinges, objective.duals(point, stage.eps)
    if interior.is_point:
        return duals
    barrier, distances = stage.tolerance / interior.sides, interior.distances(point)
    push = interior.gather((SIDES * barrier / distances).sum(axis=0))
    stiffness = (barrier / distances**2).sum(axis=0)
    damping = _DAMPING * barrier / interior.spans(point, units) ** 2
    weights = np.where(hinges.weights > 0.0, hinges.weights, 1.0)
    for _ in range(_REPAIRS):
        freedom = 2.0 * duals * (1.0 - duals / weights) / stage.eps
        gradient = objective.gradient_for(duals)[interior.free] - push
        step = np.zeros(len(point))
        hessian = objective.hessian_for(freedom)
        step[interior.free] = newton_step(interior, hessian, stiffness, damping, gradient)
        wanted = duals - freedom * replace(hinges, offsets=0.0 * weights).residuals(step)
        duals = np.clip(wanted, 0.0, hinges.weights)
        if np.array_equal(duals, wanted):
            break
    return duals


def row_duals(gradient: Floats, region: Region, point: Floats) -> Floats:
    """The best multipliers of the rows, given the hinges': those of a small linear programme."""
    far = _FAR * max(1.0, float(np.abs(point).max()))
    boxed = replace(
        region, lower=np.maximum(region.lower, -far), upper=np.minimum(region.upper, far)
    )
    return active_set.solve_linear(gradient, boxed, point).row_duals
