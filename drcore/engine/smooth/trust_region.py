"""Section 4.2: Coleman and Li's affine-scaling interior trust region, on the smoothed problem.

Each inequality row gets a slack, which leaves equalities and bounds as in (4.5). The variables
here are therefore the interior's limits: the free variables, then the rows' values.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import PrimalDual, Problem, Region
from drcore.engine.smooth.continuation import solve_smoothed
from drcore.engine.smooth.interior import SIDES, Interior, find_interior, longest_step
from drcore.engine.smooth.objective import (
    Minimum,
    Schedule,
    SmoothObjective,
    Stage,
    foresee_gradient,
)
from drcore.engine.smooth.search import search
from drcore.engine.smooth.subproblem import Subproblem
from drcore.engine.splines import Quadratic

# The proven gap at which to stop, relative to the returns.
_GAP = 2e-5
# A step goes at most this share of the way to the boundary.
_STEP_BACK = 0.995
# A stage ends when a step of radius one promises less than this share of its tolerance.
_SETTLED = 1e-3
# The model is trusted further above the first share of its promise, and less below the second.
_GOOD, _POOR = 0.75, 0.25
# A step that a bound cuts to less than this share is bent away from that bound.
_BLOCKED = 0.5
# Passes of the two small fixed-point loops: for the multipliers, and for bending a step.
_PASSES = 6
# Far above any count seen. A stage that runs out hands its point to the next.
_STEPS_PER_STAGE = 500


def solve(problem: Problem, start: Floats | None = None) -> PrimalDual:
    """A near optimum of the canonical problem, through the quadratic spline."""
    return solve_smoothed(problem, start, follow, Quadratic(), _GAP)


def minimize(
    objective: SmoothObjective, region: Region, start: Floats | None, schedule: Schedule
) -> Minimum:
    """A local minimum at the schedule's last band. The start need not be feasible."""
    return deque(follow(objective, find_interior(region), start, schedule), maxlen=1).pop()


def follow(
    objective: SmoothObjective, interior: Interior, start: Floats | None, schedule: Schedule
) -> Iterator[Minimum]:
    """The minimum of each stage in turn."""
    if interior.is_point:
        yield Minimum(interior.centre, schedule.last_eps, 0)
        return
    point, eps, iterations = interior.enter(start), schedule.first_eps, 0
    for stage in schedule.stages():
        if stage.eps < eps:
            gradient = foresee_gradient(objective, point, eps, stage.eps)
            model = _Model(interior, point, gradient, objective.hessian(point, eps), schedule.units)
            ahead = interior.move(point, model.step(1.0))
            if objective.value(point, stage.eps) > objective.value(ahead, stage.eps):
                point, iterations = ahead, iterations + 1
        point, steps = _descend(objective, interior, point, stage, schedule.units)
        eps, iterations = stage.eps, iterations + steps
        yield Minimum(point, eps, iterations)


def _descend(
    objective: SmoothObjective,
    interior: Interior,
    point: Floats,
    stage: Stage,
    units: Floats | None,
) -> tuple[Floats, int]:
    """The trust-region loop at one band. Returns the minimum and the number of steps."""
    eps, radius = stage.eps, 1.0
    for steps in range(_STEPS_PER_STAGE):
        value, gradient = objective.value(point, eps), objective.gradient(point, eps)
        model = _Model(interior, point, gradient, objective.hessian(point, eps), units)
        if model.promise() <= _SETTLED * stage.tolerance:
            return point, steps
        step = model.step(radius)
        promised = model.decrease(step)
        gained = value - objective.value(interior.move(point, step), eps)
        if gained >= _GOOD * promised:
            radius = min(1.0, 4.0 * radius)
        elif gained < _POOR * promised:
            size = _shorten(objective, model, step, value, eps)
            if size == 0.0:
                return point, steps
            step, radius = size * step, max(size, _POOR) * radius
        point = interior.move(point, step)
    return point, _STEPS_PER_STAGE


class _Model:
    """The quadratic model at a point, in variables scaled by their distance from the bounds.

    With r the gradient less the equalities' multipliers, and v the distance to the bound that -r
    points at, the trust region is a ball in s / sqrt(v), and |r| / v joins the Hessian's diagonal.
    """

    def __init__(
        self,
        interior: Interior,
        point: Floats,
        gradient: Floats,
        hessian: Floats,
        units: Floats | None,
    ) -> None:
        self.interior, self.point = interior, point
        free, slacks = interior.free, len(interior.rows)
        self.gradient, self.hessian = gradient[free], hessian[np.ix_(free, free)]
        self._distances = interior.distances(point)
        self._spans = np.append(interior.spans(point, units), np.full(slacks, interior.size))
        self._equalities = np.block(
            [
                [interior.equalities, np.zeros((len(interior.equalities), slacks))],
                [interior.rows[:, free], -np.eye(slacks)],
            ]
        )
        self._reduced, self._room = self._estimate_multipliers()
        self._plain = self._subproblem(self._room, np.abs(self._reduced))

    def promise(self) -> float:
        """The decrease within a radius of one, which vanishes only at a second-order point."""
        return self._plain.solve(1.0)[1]

    def decrease(self, step: Floats) -> float:
        """What the unscaled model expects of a step."""
        return -float(step @ (self.gradient + self.hessian @ step / 2))

    def step(self, radius: float) -> Floats:
        """The best of the subproblem's step, its bent forms and the Cauchy step, kept inside."""
        room, force, subproblem = self._room, np.abs(self._reduced), self._plain
        candidates = [self._cauchy_step(radius)]
        for _ in range(_PASSES):
            step = self._unscale(subproblem.solve(radius)[0], room)
            candidates.append(self._inside(step))
            overshoot = -SIDES * self.interior.rates(step) / self._distances
            if overshoot.max() * _BLOCKED <= 1.0:
                break
            # Reflection would break the equalities. Instead, rescale each variable that runs into
            # a bound by that bound, and raise its multiplier to what it takes to stop it there.
            blocked, excess = overshoot.max(axis=0) > 1.0, overshoot.max(axis=0)
            ahead = np.where(overshoot[0] > 0.0, *self._distances)
            stiffness = force / room
            stiffness[: len(step)] += np.abs(self.hessian.diagonal())
            needed = stiffness * np.abs(self.interior.rates(step))
            force = np.where(blocked, np.where(ahead == room, force * excess, needed), force)
            room = np.where(blocked, ahead, room)
            subproblem = self._subproblem(room, force)
        return max(candidates, key=self.decrease)

    def _estimate_multipliers(self) -> tuple[Floats, Floats]:
        """r and v, which depend on each other: the multipliers minimise the scaled gradient."""
        gradient = np.pad(self.gradient, (0, len(self.interior.rows)))
        room = self._distances.min(axis=0)
        for _ in range(_PASSES):
            scale = self._scale(room)
            multipliers = np.linalg.lstsq((self._equalities * scale).T, scale * gradient)[0]
            reduced = gradient - multipliers @ self._equalities
            room, before = np.where(reduced > 0.0, *self._distances), room
            if np.array_equal(room, before):
                break
        return reduced, room

    def _scale(self, room: Floats) -> Floats:
        capped: Floats = np.minimum(room, self._spans)
        return np.sqrt(capped * self._spans)

    def _subproblem(self, room: Floats, force: Floats) -> Subproblem:
        scale, count = self._scale(room), len(self.gradient)
        matrix = np.diag(force / room)
        matrix[:count, :count] += self.hessian
        matrix *= np.outer(scale, scale)
        return Subproblem(scale * self._reduced, matrix, self._equalities * scale)

    def _unscale(self, scaled: Floats, room: Floats) -> Floats:
        return self.interior.level((scaled * self._scale(room))[: len(self.gradient)])

    def _inside(self, step: Floats) -> Floats:
        reach = longest_step(self._distances, SIDES * self.interior.rates(step))
        return min(1.0, _STEP_BACK * reach) * step

    def _cauchy_step(self, radius: float) -> Floats:
        """The model's minimum along the scaled gradient. Convergence rests on doing as well."""
        downhill = -self._scale(self._room) * self._reduced
        length = float(np.linalg.norm(downhill)) or 1.0
        step = self._inside(self._unscale(downhill * (radius / length), self._room))
        fall, curvature = -float(self.gradient @ step), float(step @ self.hessian @ step)
        return step * (fall / curvature) if 0.0 < fall < curvature else step


def _shorten(
    objective: SmoothObjective, model: _Model, step: Floats, value: float, eps: float
) -> float:
    """The share of a poor step that is worth taking. It ends in the band that the model missed."""

    def along(size: float) -> tuple[float, float]:
        moved = model.interior.move(model.point, size * step)
        slope = objective.gradient(moved, eps)[model.interior.free] @ step
        return objective.value(moved, eps), float(slope)

    return search(along, value, float(model.gradient @ step))
