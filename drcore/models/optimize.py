"""One portfolio from one set of scenarios."""

import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.engine.certificate import violation
from drcore.engine.methods import METHODS
from drcore.engine.problem import Infeasible, Unbounded
from drcore.errors import InputError, SolverError
from drcore.models.base import Model, Request
from drcore.models.constraints import Constraints
from drcore.models.diagnosis import explain_infeasible, explain_unbounded
from drcore.models.mandate import Mandate
from drcore.models.scenario_set import ScenarioSet
from drcore.models.solution import Solution, start_from

# No answer is returned that misses a constraint by more, relative to the size of the weights.
_FEASIBLE = 1e-8


def optimize(
    returns: pd.DataFrame | ArrayLike,
    model: Model,
    constraints: Constraints | None = None,
    *,
    probabilities: ArrayLike | None = None,
    method: str = "auto",
    warm_start: Solution | None = None,
) -> Solution:
    """The portfolio that is best for a model over some scenarios.

    Args:
        returns: Simple, decimal returns: one row for each scenario, one column for each asset.
        model: The objective, such as `CVaR()` or `KinkedUtility()`.
        constraints: By default long-only and fully invested.
        probabilities: One for each scenario. By default they are equally likely.
        method: One of `drcore.models.METHODS`.
        warm_start: The solution of a similar problem. It saves time and changes no objective.

    Raises:
        InputError, InfeasibleError, UnboundedError, SolverError
    """
    check_model(model, method)
    if warm_start is not None and not isinstance(warm_start, Solution):
        raise InputError(f"warm_start: expected an earlier solution, got {type(warm_start)}.")
    scenarios = ScenarioSet.checked(returns, probabilities)
    named = isinstance(returns, pd.DataFrame)
    assets = returns.columns if named else range(scenarios.returns.shape[1])  # type: ignore[union-attr]
    return solve(model, scenarios, Mandate.resolve(constraints, assets), method, warm_start)


def check_model(model: object, method: object) -> None:
    """Refuse what is not a model, or not a method."""
    if not isinstance(model, Model):
        raise InputError(f"model: expected a model such as drcore.CVaR(), got {model!r}.")
    checks.choice("method", method, METHODS)


def solve(
    model: Model, scenarios: ScenarioSet, mandate: Mandate, method: str, earlier: Solution | None
) -> Solution:
    """`optimize` for inputs that have been checked."""
    mandate = mandate.given(scenarios)
    start = None if earlier is None else start_from(earlier, mandate.assets)
    try:
        answer = model.solve(Request(scenarios, mandate, method, start))
    except Infeasible:
        raise explain_infeasible(mandate) from None
    except Unbounded as error:
        raise explain_unbounded(mandate, error.ray) from None

    if (excess := violation(mandate.region, answer.point)) > _FEASIBLE:
        raise SolverError(f"The {answer.method} method missed a constraint by {excess:.2g}.")
    objective = model.objective(scenarios, answer.point[: len(mandate.assets)])
    sign = -1.0 if model.maximised else 1.0
    gap = max(sign * objective - answer.bound, 0.0)
    return Solution(objective, gap, answer.method, answer.iterations, answer, mandate, sign)
