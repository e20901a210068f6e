"""Costs in the objective and the turnover limit, against an independently written LP."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, optimize
from tests.drcore.oracle import best_objective
from tests.drcore.suite import factor_returns

MODELS = [
    CVaR(0.9),
    drcore.KinkedUtility(),
    drcore.PiecewiseUtility([-0.02, 0.0], [4, 2, 1]),
    drcore.MeanVariance(),
    drcore.MinVariance(),
]
RETURNS = pd.DataFrame(factor_returns(np.random.default_rng(0), 100, 3), columns=list("ABC"))


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize(("cost_bps", "turnover"), [(20, None), (0, 0.25), (10, 0.3)])
def test_the_optimum_matches_the_lp(model, cost_bps, turnover):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        returns = factor_returns(rng, 80, 7)
        held = rng.permutation([0.45, 0.25, 0.2, 0.1, 0.05 * (seed % 2), -0.05 * (seed % 2), 0.0])
        bounds = [(0.0, 0.4), (-0.2, 0.6), (0.01, 1.0), (-np.inf, np.inf)][seed]
        limits = Constraints(*bounds, max_turnover=turnover)
        trading = {"holdings": held, "cost_bps": cost_bps, "holding_periods": 21}
        solution = optimize(returns, model, limits, **trading)
        expected = best_objective(returns, model, limits, **trading)
        assert solution.objective == pytest.approx(expected, abs=1e-10)
        assert solution.gap < 1e-10
        assert np.abs(solution.weights - held).sum() / 2 <= (turnover or np.inf) + 1e-9


def test_costs_turnover_and_a_cvar_limit_work_together():
    returns, held = factor_returns(np.random.default_rng(5), 120, 6), np.full(6, 1 / 6)
    cap = 0.95 * drcore.stats.cvar(returns @ held)
    limits = Constraints(max_turnover=0.3, max_cvar={0.95: cap})
    for model in (drcore.KinkedUtility(1.1), drcore.MeanVariance(1.0)):
        solution = optimize(returns, model, limits, holdings=held, cost_bps=2)
        expected = best_objective(returns, model, limits, holdings=held, cost_bps=2)
        assert solution.objective == pytest.approx(expected, abs=1e-10)
        assert set(solution.duals.constraints) == {"budget", "max_turnover", "max_cvar.0.95"}


def test_the_first_purchase_pays_costs_but_is_exempt_from_the_limit():
    free = optimize(RETURNS, CVaR())
    first = optimize(RETURNS, CVaR(), Constraints(max_turnover=0.01), cost_bps=10)
    assert first.weights.to_numpy() == pytest.approx(free.weights)
    assert first.objective == pytest.approx(free.objective + 0.001)


def test_equal_weight_obeys_the_limit_and_ignores_costs():
    limits = Constraints(max_turnover=0.2)
    solution = optimize(RETURNS, drcore.EqualWeight(), limits, holdings={"B": 1.0}, cost_bps=500)
    assert solution.weights.to_numpy() == pytest.approx([0.1, 0.8, 0.1])
    assert solution.objective == 0.0


def test_a_limit_that_the_bounds_rule_out_gives_the_least_turnover():
    limits = Constraints(upper=0.4, max_turnover=0.1)
    with pytest.raises(drcore.InfeasibleError, match=r"at most 0.1,.*least attainable is 0.3\."):
        optimize(RETURNS, CVaR(), limits, holdings={"A": 0.7, "B": 0.3})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdings": {"Z": 1.0}}, "holdings: unknown asset 'Z'"),
        ({"holdings": 1.0}, "holdings: expected weights by asset"),
        ({"holdings": [np.nan, 0, 0]}, "holdings: expected a finite number"),
        ({"cost_bps": -1}, "cost_bps: must be at least 0"),
        ({"holding_periods": 0}, "holding_periods: must be above 0"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(drcore.InputError, match=message):
        optimize(RETURNS, CVaR(), **options)


def test_a_backtest_weighs_its_own_costs_from_the_drifted_holdings(sample_returns):
    returns = sample_returns.iloc[:180, :6]
    aware = drcore.Strategy(CVaR(), cost_aware=True)
    limits = Constraints(max_turnover=0.2)
    result = drcore.walk_forward(
        returns, {"s": aware}, window=100, rebalance=20, lag=0, cost_bps=50, constraints=limits
    )
    targets = result.weights["s"].to_numpy()
    for step, row in enumerate(range(120, 180, 20)):
        grown = targets[step] * (1 + returns.iloc[row - 20 : row]).prod().to_numpy()
        trading = {"holdings": grown / grown.sum(), "cost_bps": 50, "holding_periods": 20}
        expected = best_objective(
            returns.iloc[row - 100 : row].to_numpy(), CVaR(), limits, **trading
        )
        assert result.solves["objective"][step + 1] == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("model", [CVaR(), drcore.MeanVariance()])
def test_a_strategy_can_opt_out_of_the_backtests_cost_awareness(sample_returns, model):
    aware = drcore.Strategy(model)
    strategies = {"aware": aware, "blind": replace(aware, cost_aware=False)}
    result = drcore.walk_forward(
        sample_returns[:700], strategies, window=250, cost_bps=30, cost_aware=True
    )
    assert result.metrics["turnover"]["aware"] < result.metrics["turnover"]["blind"]
