"""Calibrated forecasts in a backtest and with the orders."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.backtest import Account, Latest, Rules, propose
from drcore.backtest.forecast import latest_risk
from drcore.evaluation.var_backtest import forecasts
from drcore.scenarios import Bootstrap

CALIBRATED = ["var_calibrated", "cvar_calibrated"]


def normal(rows, assets, seed=0):
    values = np.random.default_rng(seed).normal(0.0, 0.01, (rows, assets))
    return pd.DataFrame(values, pd.bdate_range("2015-01-01", periods=rows)).add_prefix("A")


@pytest.mark.parametrize("lag", [0, 2])
def test_changing_future_rows_changes_no_earlier_weight_or_forecast(lag):
    returns, cut = normal(300, 5), 222
    returns.iloc[:90, 4] = np.nan
    changed = returns.copy()
    changed.iloc[cut:] = 4.0 * normal(300, 5, seed=1).iloc[cut:]
    weekly = drcore.Strategy(drcore.CVaR(), scenarios=Bootstrap(horizon=5, draws=100))
    strategies = {"stable": drcore.StableCVaR(), "weekly": weekly}
    first, second = (
        drcore.walk_forward(each, strategies, window=100, rebalance=20, lag=lag, cost_bps=5)
        for each in (returns, changed)
    )
    assert first.weights[: returns.index[cut - 1]].equals(second.weights[: returns.index[cut - 1]])
    tables = [forecasts(result, strategies) for result in (first, second)]
    began = returns.index.get_indexer(tables[0]["date"]) + 1 - tables[0]["horizon"]
    same = (tables[0][CALIBRATED] == tables[1][CALIBRATED]).all(axis=1)
    assert same.tolist() == (began <= cut).tolist()


def test_cash_is_forecast_to_earn_its_rate():
    returns = normal(150, 2).assign(cash=1e-4)
    rules = {"window": 60, "cash": "cash", "risk_free": pd.Series(1e-4, returns.index)}
    table = forecasts(drcore.walk_forward(returns, {"a": drcore.StableCVaR()}, **rules), ["a"])
    assert table[CALIBRATED].to_numpy() == pytest.approx(np.full((len(table), 2), -1e-4))


def test_todays_forecast_is_near_the_true_risk_of_an_overfitted_portfolio():
    latest, strategy = Latest(normal(600, 40), Rules(window=60)), drcore.Strategy(drcore.CVaR())
    decision = latest.decide(strategy, np.zeros(40))
    true = 2.0627 * 0.01 * np.linalg.norm(decision.targets)
    assert decision.solution.objective < 0.5 * true
    assert latest_risk(latest.plan, strategy, decision.targets).cvar == pytest.approx(true, rel=0.2)


def test_orders_carry_the_forecast_of_the_account_after_them():
    moves = normal(40, 1).assign(A0=np.tile([0.02, -0.02], 20))
    account = Account(np.zeros(1), np.array([600.0]), cash=1000.0)  # one share is 60%
    equal, latest = drcore.Strategy(drcore.EqualWeight()), Latest(moves, Rules(window=20))
    found = propose(latest, "a", equal, account, moves.columns, is_first_purchase=True).explanation
    assert [found[key] for key in CALIBRATED] == pytest.approx([0.012, 0.012])
