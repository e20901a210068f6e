"""One portfolio from one set of scenarios."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import attrgetter

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.engine.methods import METHODS
from drcore.engine.problem import Infeasible, Unbounded
from drcore.errors import DrcoreError, InputError, SolverError, UnboundedError
from drcore.notice import Notice
from drcore.problem import slips
from drcore.problem.benchmark import UNUSED, for_scenarios, needing_benchmark
from drcore.problem.borrowing import solve_either_side
from drcore.problem.cardinality import solve_with_position_limits
from drcore.problem.constraints import Constraints, PerAsset
from drcore.problem.costs import Costs, costs_from
from drcore.problem.diagnosis import explain_infeasible, explain_unbounded
from drcore.problem.linearisation import linearised, solve_linearised
from drcore.problem.mandate import Mandate, assets_of
from drcore.problem.model import Answer, Model, Request
from drcore.problem.relative import relative_to_benchmark
from drcore.problem.risk_limits import risk_limits, solve_limited
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.solution import Solution, start_from, weights_of
from drcore.problem.trading import Trading, rows_per_year, with_trading
from drcore.problem.twins import near_twins
from drcore.stats.series import check_rising

# No answer is returned that misses a constraint by more, relative to the size of the weights.
_FEASIBLE = 1e-8
# With a wider gap, relative to the objective or the returns, an exact method has failed.
_PROVEN = 1e-7
_ORDER_FEE = Notice(
    "not-weighed",
    "costs.order_fee: no objective weighs a fee for each order. Backtests and orders pay it.",
)


def optimize(
    returns: pd.DataFrame | ArrayLike,
    model: Model,
    constraints: Constraints | None = None,
    *,
    probabilities: ArrayLike | None = None,
    method: str = "auto",
    warm_start: Solution | None = None,
    holdings: PerAsset | None = None,
    cost_bps: PerAsset = 0.0,
    holding_periods: float = 1.0,
    costs: Costs | None = None,
    periods_per_year: float | None = None,
    benchmark: "pd.Series[float] | ArrayLike | None" = None,
    relative: bool = False,
) -> Solution:
    """The portfolio that is best for a model over some scenarios.

    Args:
        returns: Simple, decimal returns: one row for each scenario, one column for each asset.
        model: The objective, such as `CVaR()` or `KinkedUtility()`.
        constraints: By default long-only and fully invested.
        probabilities: One for each scenario. By default they are equally likely.
        method: "auto", "active-set", "trust-region", "interior-point", "crossover" or "lifted".
        warm_start: The solution of a similar problem. It saves time.
        holdings: The present weights, from which costs and turnover count. By default, cash.
        cost_bps: The cost of trading, in basis points of the value traded. It joins the objective.
        holding_periods: The scenario periods over which that cost is spread.
        costs: The long form of `cost_bps`. Short fees and the borrowing spread join the objective
            too, for one scenario period. A fee for each order does not.
        periods_per_year: Scenario periods in a year, for those rates. By default from the dates.
        benchmark: Its return in each scenario, for `relative` and `max_tracking_cvar`. A Series
            is matched to the rows of a DataFrame by label.
        relative: Whether the objective is applied to the return less the benchmark's.

    Raises:
        InputError, InfeasibleError, UnboundedError, SolverError
    """
    check_model(model, method)
    if warm_start is not None and not isinstance(warm_start, Solution):
        raise InputError(f"warm_start: expected an earlier solution, got {type(warm_start)}.")
    scenarios = ScenarioSet.checked(returns, probabilities)
    assets = assets_of(returns, scenarios)
    mandate = Mandate.resolve(model.limits(constraints, assets), assets)
    if relative is not False and checks.flag("relative", relative):
        model = relative_to_benchmark(model)
    if benchmark is not None:
        count = len(scenarios.returns)
        scenarios = replace(scenarios, benchmark=for_scenarios(benchmark, returns, count))
        if not needing_benchmark(relative, mandate.constraints):
            checks.warn(UNUSED)
    if needing_time_order(model, constraints):
        check_rising(returns)
    periods = checks.number("holding_periods", holding_periods, above=0.0)
    trading = None
    is_free = costs is None and isinstance(cost_bps, float) and not cost_bps
    if holdings is not None or not is_free:
        costs = costs_from(costs, cost_bps)
        year = rows_per_year(returns, periods_per_year) if costs.has_financing else 1.0
        charged = costs.for_assets(mandate.assets, None, year).spread(periods)
        if not charged.is_free:
            check_weighs_costs(model, "costs")
        trading = Trading.checked(holdings, charged, mandate.assets)
        slips.check_holdings(trading.held, mandate)
    slips.check_scenarios(scenarios, mandate)
    solution = solve(model, scenarios, mandate, method, warm_start, trading)
    slips.check_invested(weights_of(solution), mandate)
    if costs is not None and costs.order_fee:
        return replace(solution, notices=(*solution.notices, _ORDER_FEE))
    return solution


def check_model(model: object, method: object) -> None:
    """Refuse what is not a model, or not a method."""
    if not isinstance(model, Model):
        raise InputError(f"model: expected a model such as drcore.CVaR(), got {model!r}.")
    checks.choice("method", method, METHODS)


def check_weighs_costs(model: Model, setting: str) -> None:
    """Refuse to weigh costs against an objective that is no return or loss. Baselines skip them."""
    if not model.weighs_costs and not model.baseline:
        raise InputError(
            f"{setting}: the {model.name} model has no objective to weigh costs against. "
            "To trade less, set constraints.max_turnover."
        )


def needing_time_order(model: Model, constraints: Constraints | None) -> str | None:
    """What takes the scenarios for consecutive periods, if anything does."""
    if model.needs_time_order:
        return f"the model {model.name}"
    return "constraints.max_cdar" if constraints is not None and constraints.max_cdar else None


def solve(
    model: Model,
    scenarios: ScenarioSet,
    mandate: Mandate,
    method: str,
    earlier: Solution | None,
    trading: Trading | None = None,
) -> Solution:
    """`optimize` for inputs that have been checked."""
    if mandate.constraints.budget == 1.0 and not model.needs_risk_free:
        scenarios = scenarios.fully_invested()
    model = model.reduced(scenarios)
    if trading is not None and not model.weighs_costs:
        trading = replace(trading, costs=None)
    mandate = in_force(mandate, scenarios, trading)
    rate = trading.costs.borrow_rate if trading and trading.costs else 0.0
    if rate and mandate.constraints.budget is None:
        side = partial(_solve_mandate, model, scenarios, method, earlier)
        return solve_either_side(side, mandate, rate, maximised=model.maximised)
    return _solve_mandate(model, scenarios, method, earlier, mandate)


def _solve_mandate(
    model: Model, scenarios: ScenarioSet, method: str, earlier: Solution | None, mandate: Mandate
) -> Solution:
    start = None if earlier is None else start_from(earlier, mandate.assets)
    request = Request(scenarios, mandate, method, start)
    if mandate.vast is not None:
        # Rounding error times a vast limit would swamp the gap. An optimum found without such
        # limits that keeps them is the optimum, and its proof holds.
        relaxed = replace(mandate, region=mandate.region.without_limits_beyond(mandate.vast))
        with suppress(DrcoreError):
            solution = _solve(model, replace(request, mandate=relaxed))
            if mandate.violation(weights_of(solution)) <= _FEASIBLE:
                return solution
    return _solve(model, request)


def in_force(mandate: Mandate, scenarios: ScenarioSet, trading: Trading | None) -> Mandate:
    """With the rows that depend on the scenarios or the holdings. Post-trade checks read them."""
    mandate = mandate.with_return_floor(scenarios)
    return mandate if trading is None else with_trading(mandate, trading)


def _solve(model: Model, request: Request) -> Solution:
    constraints = request.mandate.constraints
    if constraints.max_assets or constraints.min_position:
        return solve_with_position_limits(model, request, _solve_continuous, _answer)
    return _solve_continuous(model, request)


def _solve_continuous(model: Model, request: Request) -> Solution:
    if (twins := near_twins(request.mandate, request.scenarios)) is not None:
        try:
            solution = _solve_by_method(model, request)
        except SolverError:
            raise SolverError(twins) from None
        except UnboundedError as error:
            raise type(error)(f"{error} {twins}") from None
        return replace(solution, gap=math.inf, notices=(Notice("near-twins", twins),))
    if request.method == "auto" and model.fallbacks:
        return _solve_by_any_method(model, request)
    return _solve_by_method(model, request)


def _solve_by_any_method(model: Model, request: Request) -> Solution:
    """The usual method's solution or, if it gives none that is proven, another method's."""
    found: list[Solution] = []
    failures: list[str] = []
    for method in ("auto", *model.fallbacks):
        if failures:
            request = replace(request, method=method, start=None)
        try:
            found.append(_solve_by_method(model, request))
        except SolverError as error:
            failures.append(str(error))
            continue
        if _is_proven(model, found[-1], request.scenarios):
            break
        failures.append(f"The {found[-1].method} method left a gap of {found[-1].gap:.2g}.")
    if not failures:
        return found[0]
    if not found:
        raise SolverError(f"{failures[0]} Nor could {' or '.join(model.fallbacks)} solve it.")
    best = min(found, key=attrgetter("gap"))
    message = f"{failures[0]} This answer is by {best.method}, with a gap of {best.gap:.2g}."
    return replace(best, notices=(Notice("fallback", message),))


def _is_proven(model: Model, solution: Solution, scenarios: ScenarioSet) -> bool:
    """A model that is not convex is expected to leave a gap."""
    return (
        not model.piecewise_linear
        or solution.gap <= _PROVEN * abs(solution.objective)
        or solution.gap <= _PROVEN * scenarios.scale * max(np.abs(weights_of(solution)).sum(), 1.0)
    )


def _answer(model: Model, request: Request) -> Answer:
    limits = [] if model.knows_risk_limits else risk_limits(request.mandate.constraints)
    solve_model = partial(solve_limited, model, limits=limits) if limits else model.solve
    return solve_model(request) if model.knows_kinks else solve_linearised(solve_model, request)


def _solve_by_method(model: Model, request: Request) -> Solution:
    scenarios, mandate = request.scenarios, request.mandate
    try:
        answer = _answer(model, request)
    except Infeasible:
        raise explain_infeasible(linearised(mandate), scenarios) from None
    except Unbounded as error:
        raise explain_unbounded(mandate, error.ray) from None

    if (excess := mandate.violation(answer.point)) > _FEASIBLE:
        raise SolverError(f"The {answer.method} method missed a constraint by {excess:.2g}.")
    weights, sign = answer.point[: len(mandate.assets)], -1.0 if model.maximised else 1.0
    objective = model.net_objective(scenarios, mandate, weights)
    gap = max(sign * objective - answer.bound, 0.0)
    return Solution(
        objective, gap, answer.method, answer.iterations, answer, mandate, sign, answer.notices
    )
