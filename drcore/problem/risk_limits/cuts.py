"""Risk limits under any objective, by cutting planes (Künzi-Bay and Mayer 2006).

A convex risk is the largest of its tangent planes: for CVaR, one for each tail. So a limit on it is
a linear row for each plane, and only the rows that a solution violates need to be written down.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import Unbounded
from drcore.errors import SolverError
from drcore.problem.model import Answer, Model, Request, Start
from drcore.problem.risk_limits.limit import RiskLimit

# A limit may be exceeded by this much, relative to the size of its row.
_MET = 1e-9
_ROUNDS = 5000  # far above any count seen


def solve_by_cuts(model: Model, request: Request, limits: Sequence[RiskLimit]) -> Answer:
    """The model's optimum within the limits. Rows only relax them, so its bound holds."""
    assets, own_rows = len(request.mandate.assets), len(request.mandate.labels)
    iterations = 0
    for _ in range(_ROUNDS):
        try:
            answer = model.solve(request)
        except Unbounded as error:
            cut = _cut(request, error.ray[:assets], limits, ray=True)
            if cut is request:
                raise
        else:
            iterations += answer.iterations
            cut = _cut(request, answer.point[:assets], limits, ray=False)
            if cut is request:
                labels, duals = np.array(request.mandate.labels), answer.row_duals
                prices = {each.label: float(duals[labels == each.label].sum()) for each in limits}
                return replace(
                    answer, row_duals=duals[:own_rows], risk_duals=prices, iterations=iterations
                )
            cut = replace(cut, start=Start(answer.point[:assets]))
        request = cut
    raise SolverError(f"The risk limits were not met after {_ROUNDS} rounds of cutting planes.")


def _cut(request: Request, weights: Floats, limits: Sequence[RiskLimit], *, ray: bool) -> Request:
    """The request with a row for each limit that the weights, or the ray, would break."""
    for limit in limits:
        row, constant = limit.cut(request.scenarios, weights, ray=ray)
        allowed = 0.0 if ray else limit.cap - constant
        if row @ weights - allowed > _MET * np.abs(row).max() * abs(weights).sum():
            mandate = request.mandate.with_row(limit.label, row, -np.inf, limit.cap, constant)
            request = replace(request, mandate=mandate)
    return request
