"""The active-set method against HiGHS, and on the problems that the paper leaves open."""

from dataclasses import replace

import numpy as np
import pytest

import drcore
from tests.drcore.suite import KINDS, Case, factor_returns, make_case

SEEDS = range(36)  # for each of 16 kinds: 576 problems


@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_highs_and_proves_it(kind):
    for seed in SEEDS:
        case = make_case(kind, seed)
        solution = case.solve(method="active-set")
        assert abs(case.shortfall(solution)) <= 1e-9 * case.scale, seed
        assert solution.gap <= 1e-9 * case.scale, seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_warm_start_from_another_problem_changes_no_objective(kind):
    for seed in SEEDS[:8]:
        case = make_case(kind, seed)
        earlier = drcore.optimize(case.returns[::2], drcore.CVaR(0.8))
        warm, cold = case.solve(warm_start=earlier), case.solve()
        assert warm.objective == pytest.approx(cold.objective, abs=1e-11 * case.scale), seed


def test_starting_from_the_optimum_takes_no_pivot():
    case = Case(factor_returns(np.random.default_rng(1), 500, 20), drcore.CVaR(), None)
    assert case.solve(warm_start=case.solve()).iterations == 0


def test_the_next_days_window_takes_few_pivots(sample_returns):
    solution, pivots = drcore.optimize(sample_returns[:756], drcore.CVaR()), 0
    for day in range(1, 51):
        window = sample_returns[day : day + 756]
        solution = drcore.optimize(window, drcore.CVaR(), warm_start=solution)
        pivots += solution.iterations
    assert pivots <= 3 * 50


@pytest.mark.parametrize("model", [drcore.KinkedUtility(), drcore.CVaR()])
def test_it_leaves_the_vertex_at_which_every_scenario_is_on_its_kink(sample_returns, model):
    returns = sample_returns[-1000:].assign(cash=0.0)
    case = Case(returns.to_numpy(), model, drcore.Constraints())
    solution = case.solve(method="active-set")
    assert solution.weights[-1] == pytest.approx(1.0)
    assert abs(case.shortfall(solution)) <= 1e-12
    assert solution.iterations < 300


def test_duals_are_the_slopes_of_the_optimum_in_the_limits():
    returns = factor_returns(np.random.default_rng(2), 300, 8)
    groups = {"first": drcore.Group([0, 1, 2], lower=0.7)}
    limits = drcore.Constraints(groups=groups, min_return=np.sort(returns.mean(axis=0))[-4])
    step = 1e-8
    raised = {
        "budget": replace(limits, budget=1.0 + step),
        "min_return": replace(limits, min_return=limits.min_return + step),
        "groups.first": replace(limits, groups={"first": drcore.Group([0, 1, 2], 0.7 + step)}),
    }
    for model in (drcore.CVaR(), drcore.KinkedUtility()):
        solution = drcore.optimize(returns, model, limits)
        assert solution.duals.constraints["groups.first"] != 0.0
        for name, other in raised.items():
            slope = (drcore.optimize(returns, model, other).objective - solution.objective) / step
            assert solution.duals.constraints[name] == pytest.approx(slope, rel=1e-4, abs=1e-8)
