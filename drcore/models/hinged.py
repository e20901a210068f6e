"""Models that are piecewise linear, and their reduction to the canonical problem."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from drcore.arrays import Floats
from drcore.engine import methods
from drcore.engine.certificate import certify
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem
from drcore.models.base import Answer, Model, Request, Start
from drcore.models.scenario_set import ScenarioSet

_UNBOUNDED_BELOW, _UNBOUNDED_ABOVE = np.array([-np.inf]), np.array([np.inf])


@dataclass(frozen=True)
class HingeLoss:
    """A loss in the portfolio's return y, each term a number or one for each scenario:

        constant + a + E[-slope * y + sum over k of steps[k] * max(0, kinks[k] - y - a)]

    where a is a free variable if there is a threshold, and zero otherwise.
    """

    slope: float | Floats
    kinks: tuple[float | Floats, ...]
    steps: tuple[float | Floats, ...]
    constant: float = 0.0
    threshold: bool = False


class HingedModel(Model):
    """A model that any of the engine's methods can solve."""

    @abstractmethod
    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        """The objective, negated if it is maximised."""

    def solve(self, request: Request) -> Answer:
        loss = self.hinge_loss(request.scenarios)
        problem = _canonical(loss, request)
        method = methods.choose(request.method, problem)
        result = methods.solve(problem, method, _start(request.start, loss, problem))
        certificate = certify(problem, result)
        variables = len(request.mandate.region.lower)
        return Answer(
            point=result.point[:variables],
            bound=certificate.bound,
            bound_duals=certificate.bound_duals,
            row_duals=result.row_duals,
            scenario_duals=result.hinge_duals.sum(axis=0)
            + loss.slope * request.scenarios.probabilities,
            method=method,
            iterations=result.iterations,
            threshold=float(result.point[variables]) if loss.threshold else None,
        )


def _canonical(loss: HingeLoss, request: Request) -> Problem:
    scenarios, region = request.scenarios, request.mandate.region
    count, assets = scenarios.returns.shape
    threshold = len(region.lower) if loss.threshold else NO_THRESHOLD
    if loss.threshold:
        region = region.with_variables(_UNBOUNDED_BELOW, _UNBOUNDED_ABOVE)

    cost = np.zeros(len(region.lower))
    if not isinstance(loss.slope, float):
        cost[:assets] = -(loss.slope * scenarios.probabilities) @ scenarios.returns
    elif loss.slope:
        cost[:assets] = -loss.slope * scenarios.mean
    if loss.threshold:
        cost[threshold] = 1.0

    offsets, weights = np.empty((len(loss.kinks), count)), np.empty((len(loss.kinks), count))
    for layer, (kink, step) in enumerate(zip(loss.kinks, loss.steps, strict=True)):
        offsets[layer] = kink
        weights[layer] = step * scenarios.probabilities
    hinges = Hinges(scenarios.returns, offsets, weights, (threshold,) * len(loss.kinks))
    return Problem(cost, hinges, region, loss.constant)


def _start(start: Start | None, loss: HingeLoss, problem: Problem) -> Floats | None:
    if start is None:
        return None
    point = np.zeros(len(problem.cost))
    point[: len(start.weights)] = start.weights
    if loss.threshold and start.threshold is not None:
        point[-1] = start.threshold
    return point
