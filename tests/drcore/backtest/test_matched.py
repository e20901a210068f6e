import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, KinkedUtility, Strategy, walk_forward
from drcore.backtest import matched
from drcore.scenarios import Historical, StudentT

BOLD = CVaR(0.8, return_weight=8.0)
HIGHEST_MEAN = KinkedUtility(1.0, 1.0)
CAPPED = Constraints(upper=0.6)


def walk(returns, strategy, **rules):
    rules = {"window": 40, "rebalance": 20, "lag": 0, "constraints": CAPPED} | rules
    return walk_forward(returns, {"own": strategy}, matched=True, **rules)


def least_variance(window, odds, floor, held=0.0, rate=0.0, turnover=None):
    x, mean = cp.Variable(window.shape[1]), odds @ window
    traded = cp.norm1(x - held)
    limits = [x >= 0, x <= 0.6, cp.sum(x) == 1, 1e3 * mean @ x >= 1e3 * floor]
    limits += [traded <= 2 * turnover] if turnover else []
    loss = odds @ cp.square(100 * (window - mean) @ x) + 1e4 * rate * traded
    cp.Problem(cp.Minimize(loss), limits).solve(solver="CLARABEL")
    return x.value


@pytest.mark.parametrize("half_life", [None, 15])
def test_it_has_the_least_variance_for_the_strategys_mean(market, half_life):
    result = walk(market, Strategy(BOLD, scenarios=Historical(half_life=half_life)))
    odds = 0.5 ** (np.arange(40)[::-1] / (half_life or np.inf))
    odds /= odds.sum()
    for date, weights in result.weights["own"].iterrows():
        window = market[:date][-40:].to_numpy()
        expected = least_variance(window, odds, odds @ window @ weights)
        np.testing.assert_allclose(result.matched.weights["own"].loc[date], expected, atol=1e-4)


@pytest.mark.parametrize(
    "rules", [{"cost_aware": True}, {"constraints": Constraints(upper=0.6, max_turnover=0.5)}]
)
def test_it_trades_from_its_own_holdings(market, rules):
    result = walk(market, CVaR(0.8), cost_bps=2, **rules)
    targets = result.matched.weights["own"]
    for before, date, floor in zip(
        targets.index, targets.index[1:], result.solves["mean"][1:], strict=False
    ):
        grown = (targets.loc[before] * (1 + market[before:date][1:]).prod()).to_numpy()
        terms = {"rate": 2e-4 / 20} if "cost_aware" in rules else {"turnover": 0.5}
        window = market[:date][-40:].to_numpy()
        expected = least_variance(window, np.full(40, 1 / 40), floor, grown / grown.sum(), **terms)
        np.testing.assert_allclose(targets.loc[date], expected, atol=1e-4)
    assert result.matched.metrics["costs_paid"]["own"] > 1.9e-4  # its own first purchase


def test_it_shares_simulated_scenarios_and_changes_nothing_else(market):
    strategies = {"own": Strategy(BOLD, scenarios=StudentT(draws=200)), "eq": drcore.EqualWeight()}
    plain, both = (
        walk_forward(market, strategies, window=40, matched=flag) for flag in (False, True)
    )
    assert plain.matched is None
    assert list(both.matched.returns) == ["own"]
    pd.testing.assert_frame_equal(both.returns, plain.returns, check_exact=True)
    gaps = both.matched.solves["mean"] - both.solves.query("strategy == 'own'")["mean"]
    assert gaps.min() == pytest.approx(0.0, abs=1e-12)


@pytest.mark.parametrize("limits", [CAPPED, Constraints(), Constraints(max_cvar={0.8: 0.009})])
def test_at_the_highest_attainable_mean_it_is_the_strategy_itself(market, limits):
    result = walk(market, HIGHEST_MEAN, constraints=limits, cost_bps=5)
    pd.testing.assert_frame_equal(result.matched.returns, result.returns, check_exact=True)
    assert result.notices == ()


def test_a_mean_beyond_its_turnover_limit_is_approached_and_noted():
    # At first the means are equal, A has the better worst case and B the lower variance. So the
    # strategy starts in A and its baseline in B. Then A earns more.
    first = [[0.0, -0.002], [0.0, 0.012], [0.0, 0.01], [0.04, 0.02]]
    later = [[0.01, 0.0], [0.01, 0.0], [0.01, 0.0], [0.01, -0.001], [0.0, 0.0]]
    returns = pd.DataFrame(first + later, pd.bdate_range("2021-01-04", periods=9), ["A", "B"])
    limited = Constraints(max_turnover=0.1)
    result = walk(returns, CVaR(0.75), window=4, rebalance=4, constraints=limited)
    start, then = result.matched.weights["own"]["A"]
    grown = start * 1.01**4 / (start * 1.01**4 + (1 - start) * 0.999)
    assert then == pytest.approx(grown + 0.1)
    assert then < result.weights["own"]["A"].iloc[1]
    [notice] = result.notices
    assert (
        "could not reach its expected return within the constraints on 2021-01-13" in notice.message
    )


def test_it_holds_when_the_strategy_does(market):
    result = walk(market, CVaR(), constraints=Constraints(min_return=0.5), on_infeasible="hold")
    assert set(result.matched.solves["status"]) == {"held"}
    assert "matched" not in {notice.kind for notice in result.notices}


def test_its_failure_costs_the_strategy_nothing(market, monkeypatch):
    def fail(*problem):
        raise drcore.SolverError("It gave up.")

    monkeypatch.setattr(matched, "solve", fail)
    result = walk(market, CVaR())
    assert (result.matched, len(result.weights)) == (None, 4)
    assert [notice.message for notice in result.notices] == [
        "The matched baseline of own is left out. On 2020-02-25: It gave up."
    ]


def test_later_rows_change_no_earlier_weight(market):
    changed = market.copy()
    changed[80:] *= -2.0
    first, second = (walk(each, BOLD).matched.weights for each in (market, changed))
    pd.testing.assert_frame_equal(first[:3], second[:3], check_exact=True)
    assert not first.equals(second)


def test_baselines_get_none(market):
    models = {
        "sortino": drcore.MaxRatio(drcore.LowerPartialMoment()),
        "sharpe": drcore.MaxRatio(drcore.MinVariance()),
        "mix": drcore.FixedMix({"A": 0.6, "B": 0.4}),
        "mean-variance": drcore.MeanVariance(),
    }
    assert list(walk_forward(market, models, window=80, matched=True).matched.returns) == [
        "sortino"
    ]


def test_own_weights_are_matched_within_the_limits_and_own_scenarios_are_drawn_once(market):
    drawn = []
    strategy = Strategy(
        lambda window, holdings: {window.mean().idxmax(): 1.0},
        scenarios=lambda window: drawn.append(window) or window,
    )
    result = walk(market, strategy)
    assert len(drawn) == len(result.weights)
    for window, weights in zip(drawn, result.matched.weights["own"].to_numpy(), strict=True):
        ranked = weights[np.argsort(window.mean().to_numpy())]
        np.testing.assert_allclose(ranked, [0.0, 0.0, 0.4, 0.6], atol=1e-6)
    assert "could not reach its expected return" in result.notices[-1].message
