"""`max_assets` and `min_position`, against HiGHS's MIP and against trying every choice."""

import itertools
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from benchmarks.soak.oracle import least_loss
from drcore import Constraints, CVaR, Group, InfeasibleError, optimize
from drcore.problem import METHODS
from drcore.problem.mandate import Mandate
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.trading import Trading
from tests.drcore.suite import factor_returns


def market(seed, rows=60, assets=9):
    return pd.DataFrame(factor_returns(np.random.default_rng(seed), rows, assets)).add_prefix("A")


def assert_within(solution, limits):
    sizes = solution.weights[solution.weights != 0].abs()
    assert len(sizes) <= (limits.max_assets or np.inf)
    assert (sizes >= (limits.min_position or 0)).all()


def drawn_limits(rng, returns):
    def pick(*options):
        return options[rng.integers(len(options))]

    names = list(returns.columns)
    groups = {"even": Group(names[::2], upper=0.6), "thirds": Group(names[::3], 0.1, 0.5)}
    most, least = pick((2, None), (3, 0.1), (4, 0.2), (5, 0.05), (None, 0.12), (None, 0.3))
    return Constraints(
        lower=pick(0.0, 0.0, -0.3, {"*": 0.0, "A1": 0.01}, {"*": -0.08, "A2": -0.5}),
        upper=pick(1.0, 0.6, 0.35),
        budget=pick(1.0, 1.0, 1.0, 0.8, None),
        groups=pick(None, groups),
        max_turnover=pick(None, None, 0.45),
        max_gross=pick(None, None, 1.3),
        max_cvar=pick(None, None, None, {0.9: drcore.stats.cvar(returns.mean(axis=1), 0.9)}),
        max_assets=most,
        min_position=least,
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_optimum_or_its_absence_matches_the_mip(seed):
    rng, returns = np.random.default_rng(seed), market(seed, 40, 8)
    model = [CVaR(0.9), drcore.KinkedUtility(1.5), CVaR(0.8, return_weight=3.0)][seed % 3]
    limits, held = drawn_limits(rng, returns), rng.dirichlet(np.full(8, 0.5))
    costs = drcore.Costs(bps=10.0 * (seed % 2))
    expected = least_loss(
        model,
        ScenarioSet.checked(returns, None),
        Mandate.resolve(limits, returns.columns),
        Trading(held, costs.for_assets(returns.columns)),
    )
    if expected == np.inf:
        with pytest.raises(InfeasibleError):
            optimize(returns, model, limits, holdings=held, costs=costs)
        return
    solution = optimize(returns, model, limits, holdings=held, costs=costs)
    assert solution.objective * (-1 if model.maximised else 1) == pytest.approx(expected, abs=1e-9)
    assert (solution.gap < 1e-9, solution.proven_global, solution.notices) == (True, True, ())
    assert_within(solution, limits)


def best_of_every_choice(returns, model, limits, **settings):
    sides = [(limits.min_position, limits.upper), (0.0, 0.0), (limits.lower, -limits.min_position)]
    found = []
    for choice in itertools.product(sides[: 2 + (limits.lower < 0)], repeat=returns.shape[1]):
        lower, upper = np.array(choice).T
        if np.count_nonzero(upper) <= limits.max_assets and upper.sum() >= 1:
            fixed = replace(limits, lower=lower, upper=upper, max_assets=None, min_position=None)
            with suppress(InfeasibleError):
                found.append(optimize(returns, model, fixed, **settings).objective)
    return (max if model.maximised else min)(found)


@pytest.mark.parametrize(
    "model",
    [
        drcore.MinVariance(),
        drcore.MeanVariance(shrinkage="ledoit-wolf"),
        drcore.CDaR(0.9),
        drcore.LowerPartialMoment(),
        drcore.StableCVaR(),
        drcore.MaxRatio(),
    ],
    ids=lambda model: model.name,
)
@pytest.mark.parametrize(("lower", "relative"), [(0.0, True), (-0.4, False)])
def test_any_model_finds_the_best_of_every_choice(model, lower, relative):
    returns = market(3, 50, 5) + 0.004
    limits = Constraints(lower, 0.8, max_assets=3, min_position=0.25)
    settings = {"holdings": np.full(5, 0.2), "cost_bps": 1.0, "holding_periods": 21}
    if relative:
        settings |= {"relative": True, "benchmark": 0.5 * returns.mean(axis=1)}
    solution = optimize(returns, model, limits, **settings)
    expected = best_of_every_choice(returns, model, limits, **settings)
    assert solution.objective == pytest.approx(expected, rel=1e-8)
    assert solution.gap < 1e-8 * abs(expected)
    assert_within(solution, limits)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_leaves_the_other_weights_at_zero(method):
    returns, limits = market(0), Constraints(max_assets=2, min_position=0.3)
    solution = optimize(returns, CVaR(), limits, method=method)
    assert solution.method == method.replace("auto", "active-set")
    assert solution.objective == pytest.approx(optimize(returns, CVaR(), limits).objective, 1e-4)
    assert_within(solution, limits)


@pytest.mark.parametrize("nodes", [1, 30, 100])
def test_a_search_cut_short_repeats_and_its_gap_holds(nodes):
    returns, limits = market(1, 80, 22), Constraints(lower=-0.3, max_assets=3)
    best = optimize(returns, CVaR(0.8), limits)
    short, again = (optimize(returns, CVaR(0.8), replace(limits, max_nodes=nodes)) for _ in "12")
    assert (best.proven_global, short.proven_global) == (True, False)
    assert short.objective - short.gap <= best.objective <= short.objective + 1e-12
    assert short.weights.equals(again.weights)
    assert [notice.kind for notice in short.notices] == ["node-limit"]
    assert_within(short, limits)


def test_limits_that_do_not_bind_change_nothing():
    returns = market(0)
    loose = optimize(returns, CVaR(), Constraints(max_assets=9, min_position=1e-6))
    assert loose.weights.equals(optimize(returns, CVaR()).weights)


def test_equal_weight_keeps_the_first_columns_and_says_so():
    few = optimize(market(0), drcore.EqualWeight(), Constraints(max_assets=4))
    large = optimize(market(0), drcore.EqualWeight(), Constraints(min_position=0.18))
    assert few.weights.tolist() == pytest.approx([0.25] * 4 + [0] * 5)
    assert large.weights.tolist() == pytest.approx([0.2] * 5 + [0] * 4)
    assert [notice.kind for notice in few.notices] == ["arbitrary-choice"]


def test_an_s_shaped_utility_finds_the_best_pair_and_claims_no_proof():
    returns, model = market(4, 40, 4) + 0.003, drcore.SShapedUtility()
    share = np.linspace(0.2, 0.8, 601)
    mixes = [
        np.outer(returns[a], share) + np.outer(returns[b], 1 - share)
        for a, b in itertools.combinations(returns, 2)
    ]
    outcomes = np.hstack([*mixes, returns])
    best = (np.where(outcomes < 0, -2.25, 1) * np.abs(outcomes) ** 0.88).mean(axis=0).max()
    solution = optimize(returns, model, Constraints(max_assets=2, min_position=0.2))
    assert solution.objective == pytest.approx(best, rel=1e-3)
    assert solution.objective >= best - 1e-12
    assert not solution.proven_global


def test_risk_parity_takes_a_least_position_as_a_floor_and_cannot_drop_an_asset():
    returns, model = market(0), drcore.RiskParity(budgets={"A0": 0.05, "*": 1.0})
    floored = optimize(returns, model, Constraints(lower=0.05))
    least = optimize(returns, model, Constraints(min_position=0.05))
    assert least.weights.to_numpy() == pytest.approx(floored.weights)
    with pytest.raises(drcore.InputError, match="max_assets: it is 4, but the risk-parity model"):
        optimize(returns, model, Constraints(max_assets=4))


def test_a_frontier_keeps_the_limits_up_to_its_end():
    returns, limits = market(2), Constraints(upper=0.6, max_assets=2, min_position=0.45)
    frontier = drcore.frontier(returns, constraints=limits, points=5)
    for solution in frontier.solutions:
        assert_within(solution, limits)
    assert frontier.table["mean"].iloc[-1] == pytest.approx(
        returns.mean().nlargest(2) @ [0.55, 0.45]
    )
    assert (np.diff(frontier.table["cvar"]) >= -1e-12).all()


def quarters(**limit):
    return {f"g{k}": Group([f"A{j}" for j in range(k, 200, 4)], **limit) for k in range(4)}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_assets": 3, "upper": 0.2}, "max_assets: 3 assets .* 0.6, .* Raise it to 5 or"),
        ({"max_assets": 3, "lower": 0.001}, "bounds of 200 assets rule out a weight of zero"),
        ({"min_position": 0.3, "upper": 0.2}, "min_position: 0.3 is above the caps"),
        ({"min_position": 0.4, "upper": 0.45}, "it takes 3 of the assets .* sum to 1.2"),
        ({"min_position": 0.1, "lower": {"A7": 0.01}, "upper": {"A7": 0.05}}, "asset A7 must be"),
        ({"max_assets": 3, "groups": quarters(lower=0.1)}, "groups.g3. The fewest that do are 4"),
        ({"max_assets": 3, "groups": quarters(upper=0.3)}, "budget, groups.g0.* fewest .* 4"),
        ({"min_position": 0.1, "groups": {"g": Group(["A0"], 0.02, 0.05)}}, "bounds, groups.g\\."),
        ({"max_assets": 5, "max_turnover": 0.25}, "max_turnover. The fewest that do are 8"),
    ],
)
def test_an_impossible_combination_is_named_without_a_search(settings, message):
    held = np.where(np.arange(200) < 10, 0.1, 0.0)
    with pytest.raises(InfeasibleError, match=message):
        optimize(market(0, 200, 200), CVaR(), Constraints(**settings, max_nodes=1), holdings=held)


def test_a_risk_limit_out_of_reach_is_named_with_the_least_risk():
    returns = market(0)
    least = min(drcore.stats.cvar(returns[name]) for name in returns)
    limits = Constraints(max_assets=1, max_cvar={0.95: 0.999 * least})
    with pytest.raises(InfeasibleError, match=f"max_cvar.0.95: .* least attainable is {least:.6g}"):
        optimize(returns, drcore.MeanVariance(), limits)


@pytest.mark.parametrize(
    "setting",
    [{"max_assets": 0}, {"max_assets": 2.5}, {"max_assets": True}, {"min_position": -0.1}],
)
def test_a_limit_that_makes_no_sense_is_refused(setting):
    with pytest.raises(drcore.InputError, match=next(iter(setting))):
        Constraints(**setting)
