"""Families of optimal portfolios, each solve starting from the one before."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.errors import InputError, UnboundedError
from drcore.models.cvar import CVaR
from drcore.models.kinked import KinkedUtility
from drcore.problem import slips
from drcore.problem.benchmark import for_scenarios
from drcore.problem.constraints import Constraints
from drcore.problem.mandate import Mandate, assets_of
from drcore.problem.model import Model
from drcore.problem.optimize import check_model, needing_time_order, solve
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.solution import Solution, weights_of
from drcore.stats.series import check_rising

RISK_NEUTRAL = KinkedUtility(loss_slope=1.0, gain_slope=1.0)


@dataclass(frozen=True, eq=False)
class Frontier:
    """Both tables have a row for each point, labelled by its `min_return` or its `loss_slope`.

    Attributes:
        table: `mean`, `volatility`, `var` and `cvar` per scenario period; `objective` and `gap`.
        weights: A column for each asset.
        solutions: The solution at each point.
    """

    table: pd.DataFrame
    weights: pd.DataFrame
    solutions: tuple[Solution, ...]


def frontier(
    returns: pd.DataFrame | ArrayLike,
    model: Model | None = None,
    constraints: Constraints | None = None,
    *,
    points: int = 20,
    min_returns: ArrayLike | None = None,
    loss_slopes: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    method: str = "auto",
    benchmark: "pd.Series[float] | ArrayLike | None" = None,
) -> Frontier:
    """The mean-CVaR frontier, any other model's, or the path over loss slopes.

    Args:
        model: By default `CVaR()` or, with `loss_slopes`, `KinkedUtility()`. VaR and CVaR are
            reported at its level if it has one, and otherwise at 0.95.
        points: How many return floors to space evenly, from the mean of the model's own optimum
            to the highest attainable.
        min_returns: Return floors per scenario period, in place of those.
        loss_slopes: Vary the model's loss slope instead of the floor.
        benchmark: For `max_tracking_cvar`, as in `optimize`.
    """
    if min_returns is not None and loss_slopes is not None:
        raise InputError("loss_slopes: give these or min_returns, not both.")
    if model is None:
        model = CVaR() if loss_slopes is None else KinkedUtility()
    check_model(model, method)
    scenarios = ScenarioSet.checked(returns, probabilities)
    if benchmark is not None:
        count = len(scenarios.returns)
        scenarios = replace(scenarios, benchmark=for_scenarios(benchmark, returns, count))
    assets = assets_of(returns, scenarios)
    mandate = Mandate.resolve(model.limits(constraints, assets), assets)
    if needing_time_order(model, constraints):
        check_rising(returns)
    slips.check_scenarios(scenarios, mandate)

    if loss_slopes is not None:
        if not hasattr(model, "loss_slope"):
            raise InputError(f"loss_slopes: the {model.name} model has no loss slope.")
        index = _values("loss_slopes", loss_slopes)
        sloped: Any = model
        problems = [(replace(sloped, loss_slope=slope), mandate) for slope in index]
    else:
        if min_returns is None:
            ends = _range_of_means(model, scenarios, mandate, method)
            count = checks.whole("points", points, at_least=2)
            min_returns = np.linspace(*ends, count, endpoint=not model.holds_every_asset)
        index = _values("min_returns", min_returns)
        floors = [replace(mandate.constraints, min_return=floor) for floor in index]
        problems = [(model, replace(mandate, constraints=floor)) for floor in floors]

    solutions: list[Solution] = []
    for each, limits in problems:
        solutions.append(solve(each, scenarios, limits, method, next(reversed(solutions), None)))
    level = getattr(model, "level", CVaR.level)
    return Frontier(
        table=pd.DataFrame([_figures(each, scenarios, level) for each in solutions], index),
        weights=pd.DataFrame(np.array([weights_of(s) for s in solutions]), index, mandate.assets),
        solutions=tuple(solutions),
    )


def _values(name: str, values: ArrayLike) -> "pd.Index[float]":
    array = checks.numbers(name, values)
    if array.ndim != 1 or not len(array):
        raise InputError(f"{name}: expected a list of one or more numbers.")
    values_given: list[float] = array.tolist()
    return pd.Index(values_given, name=name.removesuffix("s"))


def _range_of_means(
    model: Model, scenarios: ScenarioSet, mandate: Mandate, method: str
) -> tuple[float, float]:
    safest = solve(model, scenarios, mandate, method, None)
    try:
        boldest = solve(RISK_NEUTRAL, scenarios, mandate, "auto", safest)
    except UnboundedError:
        raise UnboundedError(
            "The mean has no highest value under these constraints, so the frontier has no end. "
            "Give min_returns."
        ) from None
    return float(scenarios.mean @ weights_of(safest)), boldest.objective


def _figures(solution: Solution, scenarios: ScenarioSet, level: float) -> dict[str, float]:
    returns = scenarios.returns @ weights_of(solution)
    mean = scenarios.expect(returns)
    return {
        "mean": mean,
        "volatility": scenarios.expect((returns - mean) ** 2) ** 0.5,
        **scenarios.tail_risk(returns, level)._asdict(),
        "objective": solution.objective,
        "gap": solution.gap,
    }
