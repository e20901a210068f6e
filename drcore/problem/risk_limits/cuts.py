"""CVaR limits under any other objective, by cutting planes (Künzi-Bay and Mayer 2006).

CVaR is the largest expected loss over the distributions that a tail can have. So a limit on it is
one linear row for each tail, and only the rows that a solution violates need to be written down.
"""

from dataclasses import replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import Unbounded
from drcore.errors import SolverError
from drcore.problem.mandate import cvar_label
from drcore.problem.model import Answer, Model, Request, Start
from drcore.problem.scenario_set import ScenarioSet

# A limit may be exceeded by this much, relative to the size of its row.
_MET = 1e-9
_ROUNDS = 5000  # far above any count seen


def solve_by_cuts(model: Model, request: Request, limits: dict[float, float]) -> Answer:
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
                by_level = tuple(float(duals[labels == cvar_label(k)].sum()) for k in limits)
                return replace(
                    answer, row_duals=duals[:own_rows], cvar_duals=by_level, iterations=iterations
                )
            cut = replace(cut, start=Start(answer.point[:assets]))
        request = cut
    raise SolverError(f"The CVaR limits were not met after {_ROUNDS} rounds of cutting planes.")


def _cut(request: Request, weights: Floats, limits: dict[float, float], *, ray: bool) -> Request:
    """The request with a row for each limit that the weights, or the ray, would break."""
    for level, cap in limits.items():
        limit = cap + request.scenarios.risk_free  # on the loss in excess of cash
        row = _tail_losses(request.scenarios, weights, level)
        if row @ weights - (0.0 if ray else limit) > _MET * np.abs(row).max() * abs(weights).sum():
            mandate = request.mandate.with_row(cvar_label(level), row, -np.inf, limit)
            request = replace(request, mandate=mandate)
    return request


def _tail_losses(scenarios: ScenarioSet, weights: Floats, level: float) -> Floats:
    """Each asset's mean excess loss in the portfolio's tail."""
    order = np.argsort(scenarios.excess @ weights)
    covered = np.minimum(np.cumsum(scenarios.probabilities[order]) / (1.0 - level), 1.0)
    shares = np.diff(covered, prepend=0.0)
    losses: Floats = -shares[shares > 0.0] @ scenarios.excess[order[shares > 0.0]]
    return losses
