"""A linear or quadratic loss, which can be minimised over more variables than the weights."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.certificate import certify_linear
from drcore.engine.problem import Hinges, Problem
from drcore.problem import quadratic_loss
from drcore.problem.hinge_loss import HingedModel, canonical
from drcore.problem.model import Answer, Model, Request


@dataclass(frozen=True)
class SmoothLoss:
    """constant + linear'x + x'(hessian)x / 2, before the mandate's charge."""

    hessian: Floats | None
    linear: Floats
    constant: float
    scenario_duals: Floats | None = None  # a linear loss's own part of them

    @classmethod
    def of(cls, model: Model, request: Request) -> Self | None:
        """The model's loss, if it has this form."""
        if not model.weighs_costs:  # equal weights: its loss is no objective, and has no duals
            return None
        if isinstance(model, quadratic_loss.QuadraticModel):
            return cls(*model.quadratic_loss(request), model.constant_loss(request))
        if not isinstance(model, HingedModel):
            return None
        loss = model.hinge_loss(request.scenarios)
        if loss.tail or any(np.any(step) for step in loss.steps):
            return None
        free = replace(request, mandate=request.mandate.free_of_charge())
        problem = canonical([replace(loss, kinks=(), steps=())], free)
        duals = loss.slope * request.scenarios.probabilities
        return cls(None, problem.cost, problem.constant, duals)

    def minimize(self, request: Request) -> Answer:
        """The optimum over a mandate whose first variables are the weights."""
        count, variables = len(self.linear), len(request.mandate.charge)
        linear = np.append(self.linear, np.zeros(variables - count))
        if self.hessian is None:
            answer = _minimize_linear(linear, request)
        else:
            hessian = np.zeros((variables, variables))
            hessian[:count, :count] = self.hessian
            answer = quadratic_loss.minimize(hessian, linear, request)
        return replace(
            answer, bound=answer.bound + self.constant, scenario_duals=self.scenario_duals
        )


def _minimize_linear(linear: Floats, request: Request) -> Answer:
    mandate, start = request.mandate, request.start
    cost, region = linear + mandate.charge, mandate.region
    problem = Problem(cost, Hinges.none(len(cost)), region, kinks=mandate.kinks)
    result = active_set.solve(problem, None if start is None else start.weights)
    magnitude = np.abs(cost).max() + np.abs(result.row_duals) @ np.abs(region.rows)
    proof = certify_linear(mandate.fixed_charge, cost, magnitude, region, result, mandate.kinks)
    return Answer(
        point=result.point,
        bound=proof.bound,
        bound_duals=proof.bound_duals,
        row_duals=result.row_duals,
        scenario_duals=None,
        method="active-set",
        iterations=result.iterations,
    )
