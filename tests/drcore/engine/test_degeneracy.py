"""Vertices at which every scenario is on its kink: all cash, or a perfect hedge."""

import numpy as np
import pytest

import drcore
from tests.drcore.suite import Case, factor_returns

RATE = 1.02 ** (1 / 252) - 1
FEW_PIVOTS = 1000  # the stalls that these tests guard against took over 100,000


@pytest.mark.parametrize(
    ("model", "rate"), [(drcore.KinkedUtility(), 0.0), (drcore.CVaR(0.99), RATE)]
)
def test_a_long_walk_with_a_cash_column_stays_on_the_active_set(sample_returns, model, rate):
    solves = drcore.walk_forward(sample_returns.assign(cash=rate), {"model": model}).solves
    assert set(solves["method"]) == {"active-set"}
    assert solves["gap"].max() <= 1e-12
    assert solves["iterations"].max() < FEW_PIVOTS


def test_a_warm_start_at_all_cash_ends_where_the_cold_solve_does(sample_returns):
    returns, model = sample_returns.assign(cash=RATE), drcore.CVaR(0.99)
    earlier = drcore.optimize(returns[:"2014-05-30"][-756:], model)
    window = returns[:"2014-06-30"][-756:]
    solution = drcore.optimize(window, model, warm_start=earlier, method="active-set")
    assert solution.weights.tolist() == [0.0] * 20 + [1.0]
    assert solution.objective == pytest.approx(-RATE, abs=1e-16)


@pytest.mark.parametrize("model", [drcore.KinkedUtility(), drcore.CVaR()])
def test_crossover_ends_in_all_cash(model):
    for seed in range(40):
        returns = np.random.default_rng(seed).normal(0.0, 0.01, (500, 21))
        returns[:, -1] = 0.0
        solution = drcore.optimize(returns, model, method="crossover")
        assert solution.weights.tolist() == [0.0] * 20 + [1.0]
        assert solution.gap <= 1e-12


@pytest.mark.parametrize("shape", [(300, 10), (6000, 10), (300, 150), (4000, 120)])
@pytest.mark.parametrize("noise", [0.0, 1e-16, 1e-14, 1e-12, 1e-10])
def test_cash_with_rounding_error_in_its_rate_is_proven_screened_or_not(shape, noise):
    rng = np.random.default_rng(shape)
    solution = None
    for model in (drcore.CVaR(), drcore.KinkedUtility(reference=RATE), drcore.CVaR(0.99, 1.0)):
        returns = factor_returns(rng, *shape)
        returns[:, 0] = RATE + noise * rng.normal(size=len(returns))
        solution = drcore.optimize(returns, model, warm_start=solution, method="active-set")
        assert solution.gap <= 1e-11
        assert solution.iterations < 5 * FEW_PIVOTS


@pytest.mark.parametrize("seed", range(10))
def test_it_leaves_all_cash_where_a_thin_edge_descends(seed):
    returns = factor_returns(np.random.default_rng(seed), 200, 12)
    returns[:, 0] = 0.0
    all_cash = drcore.optimize(returns, drcore.CVaR())
    best_mix = drcore.optimize(returns[:, 1:], drcore.KinkedUtility(1.2))
    case = Case(returns, drcore.KinkedUtility(1.2), drcore.Constraints(lower=-0.1 * (seed % 2)))
    solution = case.solve(warm_start=all_cash, method="active-set")
    assert solution.objective >= best_mix.objective - 1e-15
    assert abs(case.shortfall(solution)) <= 1e-12
