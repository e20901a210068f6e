from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.evaluation.var_backtest import forecasts as forecasts_of
from drcore.evaluation.var_backtest import var_backtest

EQUAL = {"equal": drcore.EqualWeight()}


@pytest.fixture
def returns():
    values = np.random.default_rng(7).normal(0.0005, 0.01, (159, 3))
    return pd.DataFrame(values, pd.bdate_range("2021-01-05", periods=159), ["A", "B", "C"])


def forecasts(result):
    return forecasts_of(result, result.returns.columns)


def backtest(returns, strategies=EQUAL, **rules):
    return drcore.walk_forward(returns, strategies, window=60, rebalance=10, **rules)


@pytest.mark.parametrize("lag", [0, 1, 12])
def test_a_forecast_holds_from_the_first_return_that_its_trade_earns(returns, lag):
    table = forecasts(result := backtest(returns, lag=lag))
    assert list(table["date"]) == list(returns.index[60 + lag :])
    assert list(table["outcome"]) == list(result.returns["equal"])
    for row, forecast in table.iterrows():
        window = returns[row // 10 * 10 :][:60].mean(axis=1)
        assert forecast["var"] == pytest.approx(-np.sort(window)[3])
        assert forecast["cvar"] == pytest.approx(-np.sort(window)[:3].mean())
        assert forecast["breach"] == (forecast["outcome"] < -forecast["var"])


def test_a_decision_that_was_not_traded_forecasts_nothing(returns):
    result = backtest(returns, band=0.2)
    assert set(result.solves["status"][1:]) == {"in-band"}
    assert set(forecasts(result)["var"]) == {result.solves["var"][0]}


def test_there_is_no_forecast_before_the_first_trade(returns):
    result = backtest(returns)
    solves = result.solves.assign(status=["held", "optimal", "held", *["optimal"] * 7])
    table = forecasts(replace(result, solves=solves))
    assert table["date"][0] == result.returns.index[10]
    assert list(table["var"][:21]) == [solves["var"][1]] * 20 + [solves["var"][3]]


def test_a_longer_horizon_is_compounded_without_overlap(returns):
    result = backtest(returns)
    table = forecasts(replace(result, solves=result.solves.assign(horizon=4)))
    earned, var = result.returns["equal"], result.solves["var"]
    assert list(table["date"]) == list(earned.index[3::4])
    assert table["outcome"][1] == pytest.approx((1 + earned[4:8]).prod() - 1)
    assert list(table["var"][:4]) == [var[0], var[0], var[0], var[1]]


def test_each_strategy_gets_its_forecast_beside_its_outcome(returns):
    result = backtest(returns, {"z": drcore.CVaR(), "a": drcore.EqualWeight()}, level=0.8)
    table = forecasts(result)
    judged, own = var_backtest(table, result.level), table[table["strategy"] == "a"]
    assert list(judged["strategy"]) == ["z", "a"]
    assert list(judged["realised_cvar"]) == pytest.approx(list(result.metrics["cvar"]))
    assert judged["promised_var"][1] == pytest.approx(own["var"].mean())
    assert judged["breaches"][1] == own["breach"].sum()
    assert judged["expected_breaches"][1] == pytest.approx(0.2 * 98)
    assert judged.notna().all(axis=None)


def test_a_strategy_that_never_traded_keeps_its_row(returns):
    never = drcore.Strategy(drcore.CVaR(), drcore.Constraints(min_return=0.5))
    result = backtest(returns, {"never": never, **EQUAL}, on_infeasible="hold")
    judged = var_backtest(forecasts(result), result.level)
    assert list(judged["periods"]) == [0, 98]
    assert pd.isna(judged["p_kupiec"][0])
    assert "Nothing is tested" in judged["note"][0]


def test_a_backtest_of_one_period_gets_a_note(returns):
    assert "only one period" in var_backtest(forecasts(backtest(returns[:62])), 0.95)["note"][0]
