import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, InputError, RiskParity, optimize
from tests.drcore.downside import KINDS, check, make_case

pytestmark = pytest.mark.filterwarnings("ignore::drcore.InputWarning")

# The first row is the whole tail, in which the assets lose 1, 2 and 4 percent.
CRASH = pd.DataFrame([[-0.01, -0.02, -0.04]] + [[0.01, 0.01, 0.01]] * 19, columns=list("ABC"))


@pytest.mark.parametrize(
    ("budgets", "weights"),
    [(None, [4, 2, 1]), ([1, 2, 4], [1, 1, 1]), ({"C": 0, "*": 3}, [2, 1, 0])],
)
def test_each_weight_is_its_budget_over_its_loss_in_the_tail(budgets, weights):
    solution = optimize(CRASH, RiskParity(budgets=budgets))
    assert solution.weights.tolist() == pytest.approx(np.divide(weights, sum(weights)), abs=1e-9)
    assert (solution.gap, solution.notices) == (pytest.approx(0.0, abs=1e-12), ())


@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_cvxpy(kind):
    case = make_case([kind], KINDS.index(kind))
    check(case, RiskParity(0.9, np.linspace(1.0, 4.0, case.returns.shape[1])))


def test_the_contributions_come_close_to_the_budgets(sample_returns):
    parts = drcore.stats.contributions(
        sample_returns, optimize(sample_returns, RiskParity()).weights
    )
    assert (parts / parts.mean()).to_numpy() == pytest.approx(1.0, abs=0.01)


def test_a_cap_is_met_with_cash_if_there_is_any_and_otherwise_with_a_notice():
    with_cash = optimize(CRASH.assign(cash=1e-4), RiskParity(), Constraints(upper=0.4))
    assert with_cash.weights.tolist() == pytest.approx([0.4, 0.2, 0.1, 0.3])
    assert not with_cash.notices
    without = optimize(CRASH, RiskParity(), Constraints(upper=0.4))
    assert without.weights["A"] == pytest.approx(0.4)
    assert [notice.kind for notice in without.notices] == ["off-parity"]
    eased = optimize(CRASH, RiskParity(), Constraints(upper={"A": 0.4 + 1e-5, "*": 0.4}))
    slope = (eased.objective - without.objective) / 1e-5
    assert without.duals.bounds["A"] == pytest.approx(slope, rel=1e-2)


def test_budgets_are_rescaled_while_an_asset_is_left_out():
    returns = pd.concat([CRASH] * 3).set_axis(pd.bdate_range("2020", periods=60))
    returns.iloc[:10, 0] = np.nan
    for budgets in ({"A": 1, "B": 2, "C": 4}, [1, 2, 4], pd.Series({"C": 4, "B": 2, "A": 1})):
        strategies = {"it": RiskParity(budgets=budgets)}
        weights = drcore.walk_forward(returns, strategies, window=20, rebalance=20).weights["it"]
        assert weights.to_numpy() == pytest.approx(np.array([[0, 0.5, 0.5], [1 / 3] * 3]))


@pytest.mark.parametrize("level", [0.5, 0.99])
@pytest.mark.parametrize("seed", range(3))
def test_a_perfect_hedge_has_no_parity(seed, level):
    returns = np.random.default_rng(seed).normal(0.0, 0.01, (250, 8))
    with pytest.raises(drcore.UnboundedError, match="has no CVaR in these scenarios"):
        optimize(np.column_stack((returns, -returns[:, :2])), RiskParity(level))


def test_its_frontier_stops_short_of_the_highest_mean():
    curve = drcore.frontier(make_case(["plain"], 1).returns, RiskParity(), points=4)
    assert (curve.weights > 0.0).all(axis=None)
    assert curve.table["mean"].to_numpy() == pytest.approx(curve.table.index.to_numpy())
    assert curve.table["objective"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("budgets", "options", "message"),
    [
        ({"A": 1}, {}, "budgets: there is none for B, C"),
        ({"D": 1, "*": 1}, {}, "budgets: unknown asset 'D'"),
        ([1, -1, 1], {}, "none may be negative"),
        ([1, 1, 0], {"constraints": Constraints(lower=0.1)}, r"budgets\.C: .* requires this one"),
        (None, {"cost_bps": 5}, "costs: the risk-parity model has no objective"),
        (None, {"method": "lifted"}, "risk parity is not piecewise linear"),
        (None, {"relative": True, "benchmark": CRASH["A"]}, "relative: it has no meaning"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(budgets, options, message):
    with pytest.raises(InputError, match=message):
        optimize(CRASH, RiskParity(budgets=budgets), **options)
