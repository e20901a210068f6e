"""Minimising x'Qx / 2 + c'x and the mandate's charge.

A linearised mandate ties each sale to its weight by a row, and an asset that is not traded sits on
that row, not on a bound. In terms of the purchase and the sale, x = held + purchase - sale, those
rows become bounds, so an asset that is not traded stays out of the solver's working set.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine.certificate import certify_linear
from drcore.engine.problem import PrimalDual, Region, Unbounded
from drcore.engine.quadratic import QuadraticProblem, solve_quadratic, tangent
from drcore.errors import InputError
from drcore.problem.mandate import AUXILIARY, Mandate
from drcore.problem.model import Answer, Model, Request

METHOD = "quadratic"


class QuadraticModel(Model):
    """A model whose loss is x'Qx / 2 + c'x. An outside library solves it, not our engine."""

    baseline: ClassVar[bool] = True

    @abstractmethod
    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        """Q and c."""

    def solve(self, request: Request) -> Answer:
        if request.method != "auto":
            raise InputError(
                f"method: the {self.name} model is a quadratic programme, which "
                f"{request.method!r} does not solve. Leave the method at 'auto'."
            )
        return self._solve(request)

    def _solve(self, request: Request) -> Answer:
        return minimize(*self.quadratic_loss(request), request)


def minimize(hessian: Floats, linear: Floats, request: Request) -> Answer:
    """The least loss, with Q as `hessian` and c as `linear`."""
    mandate = request.mandate
    start = None if request.start is None else request.start.weights
    if len(mandate.shortfalls.assets):
        result = _solve_for_trades(hessian, linear, mandate, start)
        charged = mandate.charge.copy()
        charged[: len(linear)] += linear
        plane = tangent(hessian, charged, result.point)
        _price_sales(result.row_duals, plane.gradient, mandate)
        certificate = certify_linear(*plane, mandate.region, result)
    else:
        problem = QuadraticProblem(hessian, linear + mandate.charge, mandate.region)
        result, certificate = solve_quadratic(problem, start)
    return Answer(
        point=result.point,
        bound=certificate.bound + mandate.fixed_charge,
        bound_duals=certificate.bound_duals,
        row_duals=result.row_duals,
        scenario_duals=None,
        method=METHOD,
        iterations=result.iterations,
    )


def _solve_for_trades(
    hessian: Floats, linear: Floats, mandate: Mandate, start: Floats | None
) -> PrimalDual:
    """The optimum in the mandate's own variables. The sales' rows are left without multipliers."""
    region, (sellable, held), count = mandate.region, mandate.shortfalls, len(linear)
    # The first variables are max(x, held): unlike purchases, they meet their bounds exactly.
    lower = region.lower.copy()
    lower[sellable] = held

    def substituted(coefficients: Floats) -> Floats:
        """Coefficients of the weights and the sales, for x = max(x, held) - sale."""
        result = coefficients.copy()
        result[..., count:] -= coefficients[..., sellable]
        return result

    kept = ~_is_sale(mandate)
    wide = np.concatenate((hessian, -hessian[:, sellable]), axis=1)
    rows = substituted(region.rows[kept])
    problem = QuadraticProblem(
        np.concatenate((wide, -wide[sellable])),
        substituted(mandate.charge + np.pad(linear, (0, len(sellable)))),
        Region(lower, region.upper, rows, region.row_lower[kept], region.row_upper[kept]),
    )
    try:
        result, _ = solve_quadratic(problem, None if start is None else mandate.extend(start))
    except Unbounded as error:
        error.ray[sellable] -= error.ray[count:]
        raise
    weights, sales = result.point[:count].copy(), result.point[count:]
    sold_out = (sales == region.upper[count:]) & (weights[sellable] == held)
    weights[sellable] = np.where(sold_out, region.lower[sellable], weights[sellable] - sales)
    row_duals = np.zeros(len(kept))
    row_duals[kept] = result.row_duals
    return PrimalDual(mandate.extend(weights), result.hinge_duals, row_duals, result.iterations)


def _price_sales(row_duals: Floats, gradient: Floats, mandate: Mandate) -> None:
    """Fill in each sale row's multiplier: the gain from selling, up to what selling costs."""
    sellable = mandate.shortfalls.assets
    reduced = gradient - row_duals @ mandate.region.rows
    gains, costs = reduced[sellable], reduced[-len(sellable) :]
    row_duals[_is_sale(mandate)] = np.maximum(np.minimum(gains, costs), 0.0)


def _is_sale(mandate: Mandate) -> Mask:
    return np.array([label == AUXILIARY for label in mandate.labels])
