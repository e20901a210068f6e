import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import CDaR, Constraints, CVaR, LowerPartialMoment, MaxRatio, MinVariance, optimize
from tests.drcore.downside import KINDS, check, make_case

pytestmark = pytest.mark.filterwarnings("ignore::drcore.InputWarning")

RISKS = [CVaR(0.9), CDaR(0.9), LowerPartialMoment(1), LowerPartialMoment(2), MinVariance()]
each_risk = pytest.mark.parametrize(
    "risk", RISKS, ids=["cvar", "cdar", "omega", "sortino", "sharpe"]
)


def market(mean=0.002):
    returns = np.random.default_rng(3).normal(0.0, [0.01, 0.015, 0.02], (130, 3))
    return pd.DataFrame(returns + mean, pd.bdate_range("2020", periods=130), list("ABC"))


@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_cvxpy(kind):
    seed = KINDS.index(kind)
    for risk in (RISKS[seed % 3], RISKS[3 + seed % 2]):
        check(make_case([kind], seed), MaxRatio(risk))


def test_the_highest_sharpe_ratio_without_bounds_is_the_tangency_portfolio():
    returns = market()
    tangency = np.linalg.solve(returns.cov(), returns.mean())
    solution = optimize(returns, MaxRatio(MinVariance()), Constraints(-np.inf, np.inf))
    assert solution.weights.to_numpy() == pytest.approx(tangency / tangency.sum(), abs=1e-8)


@pytest.mark.parametrize(("order", "metric", "less"), [(1, "omega", 1.0), (2, "sortino", 0.0)])
def test_the_objective_is_the_metric_of_that_name(order, metric, less):
    solution = optimize(market(), MaxRatio(LowerPartialMoment(order)))
    measured = drcore.stats.performance(market() @ solution.weights, 1)[metric]
    assert solution.objective == pytest.approx(measured - less)


@each_risk
def test_cash_is_held_only_where_a_limit_asks_for_it(risk):
    alone, returns = optimize(market(), MaxRatio(risk)), market().assign(cash=0.0)
    free = optimize(returns, MaxRatio(risk))
    assert free.weights.tolist() == pytest.approx([*alone.weights, 0.0], abs=1e-7)
    caps = Constraints(upper={"*": alone.weights.max() / 2, "cash": 1.0})
    capped = optimize(returns, MaxRatio(risk), caps)
    assert capped.weights.tolist() == pytest.approx([*alone.weights / 2, 0.5], abs=1e-7)
    assert max(free.gap, capped.gap) < 1e-8


@each_risk
def test_a_backtest_and_a_benchmark_both_take_the_ratio_of_the_excess_return(risk):
    returns, model = market(), MaxRatio(risk)
    window, rates = returns.iloc[:120], pd.Series(5e-4, returns.index)
    expected = optimize(window - 5e-4, model).objective
    result = drcore.walk_forward(returns, {"it": model}, window=120, rebalance=20, risk_free=rates)
    assert result.solves.loc[0, "objective"] == pytest.approx(expected)
    relative = optimize(window, model, benchmark=rates, relative=True)
    assert relative.objective == pytest.approx(expected)


@each_risk
def test_a_dual_is_the_slope_of_the_ratio(risk):
    at, above = (
        optimize(market(), MaxRatio(risk), Constraints(A=[[1, 0, 0]], b=[limit]))
        for limit in (0.05, 0.05 + 1e-5)
    )
    slope = (above.objective - at.objective) / 1e-5
    assert at.duals.constraints["A[0]"] == pytest.approx(slope, rel=1e-2)
    assert slope > 0.0


@each_risk
def test_it_says_when_nothing_beats_the_rate_or_a_portfolio_has_no_risk(risk):
    with pytest.raises(drcore.InfeasibleError, match="expected to beat the risk-free rate"):
        optimize(market(-0.01).assign(cash=0.0), MaxRatio(risk))
    prices = (100.0 * 1.0001 ** np.arange(131)).round(4)
    with pytest.raises(drcore.UnboundedError, match=r"portfolio of bills.* has no risk"):
        optimize(market().assign(bills=prices[1:] / prices[:-1] - 1.0), MaxRatio(risk))


@pytest.mark.parametrize(
    ("returns", "kind"), [(market(-0.01), "no-reward"), (market().assign(bills=1e-4), "no-risk")]
)
def test_a_backtest_then_holds_the_least_risk_and_records_it(returns, kind):
    models = {"ratio": MaxRatio(CVaR(0.9)), "least": CVaR(0.9)}
    result = drcore.walk_forward(returns, models, window=100, rebalance=10)
    pd.testing.assert_frame_equal(result.weights["ratio"], result.weights["least"])
    assert set(result.solves.query("strategy == 'ratio'")["status"]) == {"least-risk"}
    assert [(each.kind, each.strategy) for each in result.notices] == [(kind, "ratio")]


@pytest.mark.parametrize(
    ("risk", "message"),
    [
        (drcore.KinkedUtility(), "risk: expected drcore.CVaR"),
        ("cdr", "Did you mean 'cdar'"),
        ({"model": "cvar", "level": 95}, r"risk\.level: must lie"),
        (CVaR(return_weight=1), r"risk\.return_weight"),
    ],
)
def test_what_is_no_risk_is_refused(risk, message):
    with pytest.raises(drcore.InputError, match=message):
        MaxRatio(risk)


def test_a_long_history_in_which_nothing_beats_the_rate_says_so_too():
    returns = np.random.default_rng(0).normal(-0.002, 0.01, (4000, 5))
    with pytest.raises(drcore.InfeasibleError, match="expected to beat"):
        optimize(returns, MaxRatio())
