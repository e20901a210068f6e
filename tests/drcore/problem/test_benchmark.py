"""Relative objectives, tracking limits and financing costs, against CVXPY."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, Costs, CVaR, InfeasibleError, InputError, MinVariance, optimize
from tests.drcore import oracle
from tests.drcore.suite import factor_returns

MODELS = [
    CVaR(0.9, return_weight=2.0),
    drcore.KinkedUtility(1.5, reference=-0.002),
    drcore.PiecewiseUtility([-0.02, 0.0], [4, 2, 1]),
    drcore.MeanVariance(),
    MinVariance(),
]
DATES = pd.bdate_range("2020-01-01", periods=70)
TABLE = pd.DataFrame(factor_returns(np.random.default_rng(0), 70, 4), DATES, list("ABCD"))
RETURNS, INDEX = TABLE[["A", "B", "C"]], TABLE["D"]


def optimum(model, returns, odds, limits, weights, charge=0.0):
    """For portfolio returns in percent."""
    rows = [weights >= limits.lower, weights <= limits.upper, *limits.rows]
    rows += [] if limits.budget is None else [cp.sum(weights) == limits.budget]
    problem = cp.Problem(cp.Minimize(oracle.loss(model, returns, odds) + 100 * charge), rows)
    problem.solve("CLARABEL", tol_gap_abs=1e-11, tol_gap_rel=1e-11, tol_feas=1e-11)
    return problem.value / (-100 if model.maximised else 100)


class Limits:
    def __init__(self, lower, upper, budget, rows=()):
        self.lower, self.upper, self.budget, self.rows = lower, upper, budget, rows


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("relative", [False, True])
def test_tracking_and_relative_objectives_match_cvxpy(model, relative):
    for seed, budget in enumerate([1.0, None, 0.9]):
        rng = np.random.default_rng(seed)
        returns, odds, held = (
            factor_returns(rng, 60, 5),
            rng.dirichlet(np.full(60, 9)),
            np.eye(5)[0],
        )
        near = 0.9 * rng.dirichlet(np.ones(5))
        index = returns @ near + rng.normal(0.0, 0.002, 60)
        near *= (budget or 0.9) / 0.9
        tracking = 1.02 * drcore.stats.cvar(returns @ near - index, 0.8, odds)
        own = 1.02 * drcore.stats.cvar(returns @ near, 0.9, odds)
        limits = Constraints(
            -0.2, 1.0, budget, max_tracking_cvar={0.8: tracking}, max_cvar={0.9: own}
        )
        solution = optimize(
            returns,
            model,
            limits,
            probabilities=odds,
            benchmark=index,
            relative=relative,
            holdings=held,
            cost_bps=2,
        )

        x = cp.Variable(5)
        earned, lead = 100 * returns @ x, 100 * (returns @ x - index)
        rows = [
            oracle.cvar(lead, odds, 0.8) <= 100 * tracking,
            oracle.cvar(earned, odds, 0.9) <= 100 * own,
        ]
        same = Limits(-0.2, 1.0, budget, rows)
        expected = optimum(
            model, lead if relative else earned, odds, same, x, 2e-4 * cp.norm1(x - held)
        )
        assert solution.objective == pytest.approx(expected, abs=1e-9)
        assert solution.gap < 1e-9


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
def test_short_fees_and_the_borrowing_spread_match_cvxpy(model):
    odds = np.full(60, 1 / 60)
    for seed, (budget, spread) in enumerate([(1.0, 0.1), (1.3, 0.1), (None, 0.01), (None, 0.9)]):
        rng = np.random.default_rng(seed)
        returns, fees = 0.004 + factor_returns(rng, 60, 5) / 2, rng.uniform(0.0, 0.2, 5)
        costs = Costs(bps=3, short_fee=fees, borrow_spread=spread)
        limits = Constraints(-0.5, 1.5, budget, min_return=0.003)
        solution = optimize(returns, model, limits, costs=costs, periods_per_year=52)

        x = cp.Variable(5)
        charge = 3e-4 * cp.norm1(x) + ((1 + fees) ** (1 / 52) - 1) @ cp.neg(x)
        charge += ((1 + spread) ** (1 / 52) - 1) * cp.pos(cp.sum(x) - 1)
        same = Limits(-0.5, 1.5, budget, [odds @ returns @ x >= 0.003])
        expected = optimum(model, 100 * returns @ x, odds, same, x, charge)
        assert solution.objective == pytest.approx(expected, abs=1e-9)
        assert solution.gap < 1e-9
        assert set(solution.duals.constraints) <= {"budget", "min_return"}


def test_the_spread_stops_a_portfolio_at_its_own_wealth():
    returns, neutral = [[0.02], [0.0]], drcore.KinkedUtility(1.0)
    limits = Constraints(upper=2.0, budget=None)
    for spread, weight, objective in [(0.005, 2.0, 0.015), (0.03, 1.0, 0.01)]:
        best = optimize(
            returns, neutral, limits, costs=Costs(borrow_spread=spread), periods_per_year=1
        )
        assert (best.weights[0], best.objective) == pytest.approx((weight, objective))


def test_yearly_fees_take_the_year_from_the_dates_or_ask_for_it():
    limits, costs = Constraints(lower={"A": -0.3}, upper={"A": -0.3}), Costs(short_fee=0.05)
    fee = optimize(RETURNS, CVaR(), limits, costs=costs).objective
    fee -= optimize(RETURNS, CVaR(), limits).objective
    assert fee == pytest.approx(0.3 * (1.05 ** (1 / 252) - 1))
    with pytest.raises(InputError, match=r"periods_per_year: .* no dates"):
        optimize(RETURNS.to_numpy(), CVaR(), costs=costs)


def test_a_solution_says_that_the_order_fee_was_not_weighed():
    (notice,) = optimize(RETURNS, CVaR(), costs=Costs(order_fee=5, capital=1e4)).notices
    assert "no objective weighs" in notice.message


@pytest.mark.parametrize("model", [CVaR(0.9), MinVariance(), drcore.CDaR()], ids=lambda m: m.name)
def test_a_benchmark_that_can_be_replicated_is_held(model):
    index = RETURNS @ [0.5, 0.2, 0.3]
    solution = optimize(RETURNS, model, benchmark=index[::-1], relative=True)
    assert solution.objective == pytest.approx(0.0, abs=1e-12)
    assert list(solution.weights) == pytest.approx([0.5, 0.2, 0.3], abs=1e-6)


@pytest.mark.parametrize("model", [drcore.SShapedUtility(), drcore.CDaR()], ids=lambda m: m.name)
def test_fully_invested_a_relative_objective_is_that_of_the_relative_returns(model):
    trading = {"holdings": [0.2, 0.3, 0.5], "cost_bps": 1}
    solution = optimize(RETURNS, model, benchmark=INDEX, relative=True, **trading)
    expected = optimize(RETURNS.sub(INDEX, axis=0), model, **trading)
    assert solution.objective == pytest.approx(expected.objective, abs=1e-7)


def test_an_impossible_tracking_limit_names_the_least_attainable():
    least = optimize(RETURNS.sub(INDEX, axis=0), CVaR(0.9)).objective
    limits = Constraints(max_tracking_cvar={0.9: least / 2})
    for model in (CVaR(), MinVariance()):
        with pytest.raises(InfeasibleError, match=f"max_tracking_cvar.0.9: .*is {least:.6g};"):
            optimize(RETURNS, model, limits, benchmark=INDEX)


@pytest.mark.parametrize(
    ("benchmark", "message"),
    [
        (None, "relative: it needs a benchmark"),
        (INDEX[1:], "no return for 2020-01-01"),
        (INDEX.reset_index(drop=True), "no return for 2020-01-01"),
        (INDEX.to_numpy()[1:], "one for each of 70 scenarios"),
        (pd.concat([INDEX, INDEX[:1]]), "more than one return for 2020-01-01"),
        (100 * (1 + INDEX).cumprod(), "look like prices"),
        (INDEX.astype(str), "expected numbers"),
        ("D", "expected numbers"),
    ],
)
def test_a_benchmark_that_does_not_fit_is_refused(benchmark, message):
    with pytest.raises(InputError, match=message):
        optimize(RETURNS, CVaR(), benchmark=benchmark, relative=True)


def test_a_daily_benchmark_is_not_taken_for_a_weekly_one():
    with pytest.raises(InputError, match="usually 1 days apart, and those of the returns 7"):
        optimize(RETURNS[::5], CVaR(), benchmark=INDEX, relative=True)


def test_settings_without_a_benchmark_or_a_meaning_are_named():
    with pytest.raises(InputError, match="max_tracking_cvar: it needs a benchmark"):
        optimize(RETURNS, MinVariance(), Constraints(max_tracking_cvar={0.9: 1.0}))
    with pytest.raises(InputError, match="no meaning for the equal-weight model"):
        drcore.Strategy(drcore.EqualWeight(), relative=True)
    with pytest.warns(drcore.InputWarning, match="benchmark: nothing uses it"):
        optimize(RETURNS, CVaR(), benchmark=INDEX)
