"""Minimising x'Qx / 2 + c'x and the mandate's charge."""

from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from drcore.arrays import Floats
from drcore.engine.certificate import certify_linear
from drcore.engine.problem import PrimalDual, Unbounded
from drcore.engine.quadratic import QuadraticProblem, solve_quadratic, tangent
from drcore.engine.segments import Segments
from drcore.errors import InputError
from drcore.problem.mandate import Mandate
from drcore.problem.model import Answer, Model, Request

METHOD = "quadratic"


class QuadraticModel(Model):
    """A model whose loss is x'Qx / 2 + c'x. An outside library solves it, not our engine."""

    baseline: ClassVar[bool] = True
    knows_kinks: ClassVar[bool] = True

    @abstractmethod
    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        """Q and c."""

    def constant_loss(self, request: Request) -> float:
        """The part of the loss that does not depend on the weights."""
        return 0.0

    def solve(self, request: Request) -> Answer:
        if request.method != "auto":
            raise InputError(
                f"method: the {self.name} model is a quadratic programme, which "
                f"{request.method!r} does not solve. Leave the method at 'auto'."
            )
        return self._solve(request)

    def _solve(self, request: Request) -> Answer:
        answer = minimize(*self.quadratic_loss(request), request)
        return replace(answer, bound=answer.bound + self.constant_loss(request))


def minimize(hessian: Floats, linear: Floats, request: Request) -> Answer:
    """The least loss, with Q as `hessian` and c as `linear`."""
    mandate = request.mandate
    start = None if request.start is None else request.start.weights
    linear = linear + mandate.charge
    if len(mandate.kinks):
        result = _solve_in_segments(hessian, linear, mandate, start)
        plane = tangent(hessian, linear, result.point)
        certificate = certify_linear(*plane, mandate.region, result, mandate.kinks)
    else:
        result, certificate = solve_quadratic(
            QuadraticProblem(hessian, linear, mandate.region), start
        )
    return Answer(
        point=result.point,
        bound=certificate.bound + mandate.fixed_charge,
        bound_duals=certificate.bound_duals,
        row_duals=result.row_duals,
        scenario_duals=None,
        method=METHOD,
        iterations=result.iterations,
    )


def _solve_in_segments(
    hessian: Floats, linear: Floats, mandate: Mandate, start: Floats | None
) -> PrimalDual:
    segments = Segments.of(mandate.region, mandate.kinks)
    owner, sign = segments.owner, segments.sign
    problem = QuadraticProblem(
        hessian[np.ix_(owner, owner)] * np.outer(sign, sign),
        linear[owner] * sign + segments.cost,
        segments.region,
    )
    try:
        result, _ = solve_quadratic(problem, None if start is None else segments.split(start))
    except Unbounded as error:
        raise Unbounded(segments.join(error.ray)) from None
    return replace(result, point=segments.snapped(segments.join(result.point)))
