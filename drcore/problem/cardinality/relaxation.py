"""The best portfolio within a node's bounds, however many assets it holds."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Floats
from drcore.engine import methods
from drcore.engine.certificate import certify
from drcore.engine.problem import PrimalDual, Problem, Region
from drcore.problem.cardinality.nodes import Node
from drcore.problem.hinge_loss import HingeLoss, canonical, minimize
from drcore.problem.model import Answer, Model, Request, Start
from drcore.problem.solution import Solution, answer_of, weights_of


class Relaxed(NamedTuple):
    """The optimum of a relaxation."""

    start: Start
    loss: float
    bound: float  # proven, where the loss need not be
    slopes: Floats  # the multipliers of the weights' bounds
    iterations: int
    is_global: bool = True  # False for what may be a local optimum

    @classmethod
    def of(cls, solution: Solution) -> Self:
        """From a solve without the limits on positions."""
        answer, loss = answer_of(solution)
        return cls.from_answer(answer, loss, len(weights_of(solution)))

    @classmethod
    def from_answer(cls, answer: Answer, loss: float, assets: int) -> Self:
        """From a model's answer, and the true loss there."""
        start, slopes = Start(answer.point[:assets], answer.threshold), answer.bound_duals[:assets]
        return cls(start, loss, answer.bound, slopes, answer.iterations, answer.proven_global)

    @property
    def weights(self) -> Floats:
        """The portfolio."""
        return self.start.weights


Relaxation = Callable[[Node, Start], Relaxed]
"""It raises the engine's Infeasible."""


def within(request: Request, node: Node, start: Start | None) -> Request:
    """The request with a node's bounds."""
    region = replace(request.mandate.region, lower=node.lower, upper=node.upper)
    return replace(request, mandate=replace(request.mandate, region=region), start=start)


def of_any_model(
    model: Model, request: Request, solve: Callable[[Model, Request], Answer]
) -> Relaxation:
    """Each node is a request of its own."""
    sign = -1.0 if model.maximised else 1.0

    def relax(node: Node, start: Start) -> Relaxed:
        answer = solve(model, within(request, node, start))
        weights = answer.point[: len(node.lower)]
        loss = sign * model.net_objective(request.scenarios, request.mandate, weights)
        return Relaxed.from_answer(answer, loss, len(weights))

    return relax


def of_loss(loss: HingeLoss, request: Request) -> Relaxation:
    """For one loss alone: without costs, and without the limits on risk."""
    scenarios, free = request.scenarios, replace(request, mandate=request.mandate.free_of_charge())

    def relax(node: Node, start: Start) -> Relaxed:
        answer = minimize([loss], within(free, node, Start(start.weights)))
        value = loss.at(scenarios.portfolio(answer.point), scenarios)
        return Relaxed.from_answer(answer, value, len(node.lower))

    return relax


def of_hinges(loss: HingeLoss, request: Request) -> Relaxation:
    """The canonical problem is built once, and the assets that are out leave its matrix."""
    whole = canonical([loss], request)
    assets, region = len(request.mandate.assets), whole.region
    threshold_lower, threshold_upper = region.lower[assets:], region.upper[assets:]

    def relax(node: Node, start: Start) -> Relaxed:
        lower = np.concatenate((node.lower, threshold_lower))
        upper = np.concatenate((node.upper, threshold_upper))
        limits = Region(lower, upper, region.rows, region.row_lower, region.row_upper)
        problem = Problem(whole.cost, whole.hinges, limits, whole.constant, whole.kinks)
        point = np.full(len(lower), start.threshold or 0.0)
        point[:assets] = start.weights
        result = _solve_without_zeros(problem, point)
        certificate, point = certify(problem, result), result.point
        return Relaxed(
            Start(point[:assets], float(point[-1]) if len(point) > assets else None),
            problem.value(point),
            certificate.bound,
            certificate.bound_duals[:assets],
            result.iterations,
        )

    return relax


def _solve_without_zeros(problem: Problem, start: Floats) -> PrimalDual:
    """Copying the other columns pays only if at least half are fixed at zero."""
    used = np.flatnonzero((problem.region.lower != 0.0) | (problem.region.upper != 0.0))
    if not 1 < len(used) <= len(start) // 2:
        return methods.solve(problem, "active-set", start)
    point = np.zeros(len(start))
    result = methods.solve(problem.of_variables(used, point, None), "active-set", start[used])
    point[used] = result.point
    return PrimalDual(point, result.hinge_duals, result.row_duals, result.iterations)
