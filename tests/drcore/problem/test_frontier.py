import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, KinkedUtility, frontier
from tests.drcore.oracle import best_objective
from tests.drcore.suite import factor_returns

RETURNS = factor_returns(np.random.default_rng(0), 200, 12)


def test_the_frontier_runs_from_the_least_cvar_to_the_highest_mean():
    table = frontier(RETURNS, points=6).table
    assert table["cvar"].iloc[0] == pytest.approx(best_objective(RETURNS, CVaR(), Constraints()))
    assert table["mean"].iloc[-1] == pytest.approx(RETURNS.mean(axis=0).max())
    for floor, risk in table["cvar"].iloc[1:-1].items():
        assert risk == pytest.approx(best_objective(RETURNS, CVaR(), Constraints(min_return=floor)))


def test_the_path_over_loss_slopes_matches_the_lp_and_keeps_names():
    returns = pd.DataFrame(RETURNS).add_prefix("S")
    path = frontier(returns, constraints=Constraints(upper=0.3), loss_slopes=[1, 2.25, 10])
    assert list(path.weights.columns) == list(returns.columns)
    for slope, objective in path.table["objective"].items():
        expected = best_objective(RETURNS, KinkedUtility(slope), Constraints(upper=0.3))
        assert objective == pytest.approx(expected)


def test_warm_starts_save_most_pivots():
    slopes = np.linspace(2, 4, 20)
    warm = sum(each.iterations for each in frontier(RETURNS, loss_slopes=slopes).solutions)
    assert warm < sum(drcore.optimize(RETURNS, KinkedUtility(s)).iterations for s in slopes) / 3


def test_a_frontier_without_an_end_asks_for_floors():
    free = Constraints(lower=-np.inf, upper=np.inf)
    with pytest.raises(drcore.UnboundedError, match="Give min_returns"):
        frontier(RETURNS, constraints=free)
    table = frontier(RETURNS, drcore.MinVariance(), free, min_returns=[0.01, 0.02]).table
    assert list(table["mean"]) == pytest.approx([0.01, 0.02])


def test_a_model_without_a_loss_slope_is_refused():
    with pytest.raises(drcore.InputError, match="cvar model has no loss slope"):
        frontier(RETURNS, CVaR(), loss_slopes=[2])
