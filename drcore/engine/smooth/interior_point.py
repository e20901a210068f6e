"""Section 4.3: a primal-dual interior-point method on the smoothed problem."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import PrimalDual, Problem, Region
from drcore.engine.smooth.continuation import solve_smoothed
from drcore.engine.smooth.interior import SIDES, Interior, find_interior, longest_step
from drcore.engine.smooth.newton import newton_step
from drcore.engine.smooth.objective import (
    Minimum,
    Schedule,
    SmoothObjective,
    Stage,
    foresee_gradient,
)
from drcore.engine.smooth.search import search
from drcore.engine.splines import Cubic

# The proven gap at which to stop, relative to the returns.
_GAP = 2e-6
# The paper's sigma: each step aims at this share of the present complementarity.
_CENTRING = 0.2
# A step goes at most this share of the way to the boundary.
_STEP_BACK = 0.995
# A stage ends when a Newton step promises less than this share of its tolerance.
_SETTLED = 0.01
# A multiplier stays within this factor of its value on the central path.
_OFF_CENTRE = 1e6
# Far above any count seen. A stage that runs out hands its point to the next.
_STEPS_PER_STAGE = 200


def solve(problem: Problem, start: Floats | None = None) -> PrimalDual:
    """A near optimum of the canonical problem, through the cubic spline."""
    return solve_smoothed(problem, start, follow, Cubic(), _GAP)


def minimize(
    objective: SmoothObjective, region: Region, start: Floats | None, schedule: Schedule
) -> Minimum:
    """A local minimum at the schedule's last band. The start need not be feasible."""
    return deque(follow(objective, find_interior(region), start, schedule), maxlen=1).pop()


def follow(
    objective: SmoothObjective, interior: Interior, start: Floats | None, schedule: Schedule
) -> Iterator[Minimum]:
    """The minimum of each stage in turn. The barrier shrinks together with the band."""
    if interior.is_point:
        yield Minimum(interior.centre, schedule.last_eps, 0)
        return
    path, eps = _Path(objective, interior, interior.enter(start), schedule), schedule.first_eps
    for stage in schedule.stages():
        if stage.eps < eps:
            path.predict(eps, stage)
        for _ in range(_STEPS_PER_STAGE):
            if not path.correct(stage):
                break
        eps = stage.eps
        yield Minimum(path.point, eps, path.iterations)


class _Path:
    """A strictly feasible point, and a multiplier for each side of each limit."""

    def __init__(
        self, objective: SmoothObjective, interior: Interior, point: Floats, schedule: Schedule
    ) -> None:
        self.objective, self.interior, self.units = objective, interior, schedule.units
        self.point, self.iterations = point, 0
        self.finite = np.isfinite(interior.limits)
        self.hessian = np.zeros((len(point), len(point)))
        first = schedule.stage(schedule.first_eps)
        self.duals = first.tolerance / interior.sides / _CENTRING / interior.distances(point)

    def predict(self, eps: float, stage: Stage) -> None:
        """Follow the tangent of the path from the band `eps` to the stage's, if that helps."""
        barrier = stage.tolerance / self.interior.sides
        gradient = foresee_gradient(self.objective, self.point, eps, stage.eps)
        step, dual_step, _ = self._direction(gradient, barrier)
        before = self._merit(self.point, stage.eps, barrier)
        moved = self.interior.move(self.point, step)
        if self._merit(moved, stage.eps, barrier) < before:
            self._advance(moved, dual_step, barrier)

    def correct(self, stage: Stage) -> bool:
        """Take a Newton step on the perturbed KKT system. False if the stage needs no more."""
        interior, eps = self.interior, stage.eps
        products = self.duals[self.finite] * interior.distances(self.point)[self.finite]
        floor = stage.tolerance / interior.sides
        barrier = max(floor, _CENTRING * float(products.sum()) / interior.sides)
        self.hessian = self.objective.hessian(self.point, eps)
        step, dual_step, promise = self._direction(
            self.objective.gradient(self.point, eps), barrier
        )
        if barrier == floor and promise <= _SETTLED * stage.tolerance:
            return False

        def along(size: float) -> tuple[float, float]:
            moved = interior.move(self.point, size * step)
            gradient = self._with_barrier(self.objective.gradient(moved, eps), moved, barrier)
            return self._merit(moved, eps, barrier), float(gradient @ step)

        size = search(along, *along(0.0)) if promise > 0.0 else 0.0
        self._advance(interior.move(self.point, size * step), dual_step, barrier)
        return size > 0.0 or barrier > floor

    def _direction(self, gradient: Floats, barrier: float) -> tuple[Floats, Floats, float]:
        """The primal step, cut short of the boundary; the dual step; the Newton decrement."""
        interior = self.interior
        distances = interior.distances(self.point)
        gradient = self._with_barrier(gradient, self.point, barrier)
        damping = barrier / interior.spans(self.point, self.units) ** 2
        stiffness = (self.duals / distances).sum(axis=0)
        step = newton_step(interior, self.hessian, stiffness, damping, gradient)
        changes = SIDES * interior.rates(step)
        dual_step = (barrier - self.duals * changes) / distances - self.duals
        size = min(1.0, _STEP_BACK * longest_step(distances, changes))
        return size * step, dual_step, -float(gradient @ step)

    def _advance(self, point: Floats, dual_step: Floats, barrier: float) -> None:
        reach = longest_step(self.duals[self.finite], dual_step[self.finite])
        duals = self.duals + min(1.0, _STEP_BACK * reach) * dual_step
        central = barrier / self.interior.distances(point)
        self.point, self.duals = point, np.clip(duals, central / _OFF_CENTRE, central * _OFF_CENTRE)
        self.iterations += 1

    def _merit(self, point: Floats, eps: float, barrier: float) -> float:
        logs = np.log(self.interior.distances(point)[self.finite])
        return self.objective.value(point, eps) - barrier * float(logs.sum())

    def _with_barrier(self, gradient: Floats, point: Floats, barrier: float) -> Floats:
        push = (SIDES * barrier / self.interior.distances(point)).sum(axis=0)
        return gradient[self.interior.free] - self.interior.gather(push)
