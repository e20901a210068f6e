"""A live decision is the backtest's, and both respect the no-trade band."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.backtest import Latest, Rules


@pytest.mark.parametrize("rebalance", ["monthly", 15])
def test_live_runs_are_due_on_the_backtests_dates_and_give_its_targets(sample_returns, rebalance):
    returns, strategy = sample_returns[:200], drcore.Strategy(drcore.CVaR())
    rules = {"window": 100, "rebalance": rebalance}
    expected = drcore.walk_forward(returns, {"s": strategy}, lag=0, **rules).weights["s"]
    live = {}
    for row in range(99, 199):
        today = Latest(returns[: row + 1], Rules(**rules))
        if today.is_due(returns.index[row + 1]):
            live[returns.index[row]] = today.decide(strategy, np.zeros(20)).targets
    assert list(live) == list(expected.index)
    assert np.array(list(live.values())) == pytest.approx(expected.to_numpy(), abs=1e-10)


def test_nothing_trades_until_a_weight_leaves_the_band():
    # From 50/50, A's gains make it 52.4%, then 54.8%, then 57.1%.
    dates = pd.bdate_range("2021-03-01", periods=5)
    returns = pd.DataFrame({"A": [0, 0.1, 0.1, 0.1, 0], "B": 0.0}, dates)
    result = drcore.walk_forward(
        returns, {"s": drcore.EqualWeight()}, window=1, rebalance=1, lag=0, band=0.05
    )
    assert list(result.solves["status"]) == ["optimal", "in-band", "in-band", "optimal"]
    assert list(result.solves["turnover"]) == pytest.approx([0.5, 0, 0, 1.331 / 2.331 - 0.5])


def test_the_band_keeps_neither_an_empty_account_nor_a_former_member():
    returns = pd.DataFrame(0.0, pd.bdate_range("2021-03-01", periods=3), ["A", "B"])
    universe = (returns == 0).assign(B=[True, False, False])
    result = drcore.walk_forward(
        returns,
        {"s": drcore.EqualWeight()},
        window=1,
        rebalance=1,
        lag=0,
        band=0.9,
        universe=universe,
    )
    assert list(result.solves["turnover"]) == [0.5, 0.5]
