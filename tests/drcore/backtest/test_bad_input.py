import numpy as np
import pandas as pd
import pytest

from drcore import BacktestResult, Constraints, CVaR, InputError, Strategy, walk_forward


def run(returns, strategies=None, **settings):
    strategies = {"it": CVaR()} if strategies is None else strategies
    return walk_forward(returns, strategies, **{"window": 20} | settings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": 121}, "window: 121 returns are needed.*has 120, from 2020-01-01 to 2020-06-16"),
        ({"window": 119}, "leaves no rebalance with a return after it"),
        ({"window": 0}, "window: expected a whole number from 1"),
        ({"window": 20.5}, "window: expected a whole number"),
        ({"window": "expandng"}, "Did you mean 'expanding'"),
        ({"window": "expanding"}, "min_window: 756 returns are needed"),
        ({"min_window": 5}, "min_window: it applies only"),
        ({"rebalance": "montly"}, "Did you mean 'monthly'"),
        ({"rebalance": 0}, "rebalance: expected a whole number from 1"),
        ({"rebalance": True}, "rebalance: expected a whole number"),
        ({"lag": -1}, "lag: expected a whole number from 0"),
        ({"lag": 500}, "leaves no rebalance"),
        ({"cost_bps": -1}, "cost_bps: must be at least 0"),
        ({"cost_bps": np.nan}, "cost_bps: expected a number"),
        ({"risk_free": 5}, "5% is 0.05"),
        ({"risk_free": pd.Series([0.0])}, "risk_free: every row needs a date"),
        ({"periods_per_year": 0}, "periods_per_year: must be above 0"),
        ({"level": 95}, "level: must lie strictly between 0 and 1"),
        ({"on_infeasible": "skip"}, "on_infeasible: 'skip' is not one of raise, hold"),
        ({"constraints": {"upper": 0.5}}, "constraints: expected drcore.Constraints"),
        ({"constraints": Constraints(upper={"E": 0.5})}, "unknown asset 'E'"),
        ({"progress": True}, "progress: expected a function"),
        ({"strategies": {}}, "strategies: expected models by name"),
        ({"strategies": CVaR()}, "strategies: expected models by name"),
        ({"strategies": {"mine": CVaR}}, "strategies.mine: expected a model"),
        ({"strategies": {("a", 1): CVaR()}}, "a name must be text"),
    ],
)
def test_a_bad_setting_is_refused_by_name(market, settings, message):
    with pytest.raises(InputError, match=message):
        run(market, **settings)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.to_numpy(), "expected a DataFrame"),
        (lambda table: table.reset_index(drop=True), "every row needs a date"),
        (lambda table: table[::-1], "dates must rise, but 2020-06-15 follows 2020-06-16"),
        (lambda table: table.iloc[[0, 0, 1]], "2020-01-01 follows 2020-01-01"),
        (lambda table: table[:0], r"got shape \(0, 4\)"),
        (lambda table: table[:1], "one date does not show a frequency"),
        (lambda table: table[["A", "A"]], "more than one column is named A"),
        (lambda table: table.assign(B="x"), "column B does not hold numbers"),
        (lambda table: table.assign(B=np.inf), "B on 2020-01-01 is inf"),
        (lambda table: table * 100, "decimal, so never below -1"),
        (lambda table: 50 * (1 + table).cumprod(), "look like prices"),
        (lambda table: table * np.nan, "no asset has that many in a row"),
    ],
)
def test_a_table_that_cannot_be_returns_is_refused(market, spoil, message):
    with pytest.raises(InputError, match=message):
        run(spoil(market))


@pytest.mark.parametrize(
    ("rate", "rows", "message"),
    [
        (0.0001, 119, "risk_free: it has no return for 2020-06-16"),
        (4.5, 120, "risk_free: it is 4.5 on 2020-02-04.*not a percentage"),
        ("4.5%", 120, "risk_free: expected numbers"),
    ],
)
def test_a_bad_series_of_risk_free_returns_is_refused(market, rate, rows, message):
    with pytest.raises(InputError, match=message):
        run(market, risk_free=pd.Series(rate, market.index[:rows]))


def test_ruin_is_reported_with_its_date(market):
    market.loc["2020-03-16"] = -1.0
    with pytest.raises(InputError, match="it lost all its wealth on 2020-03-16"):
        run(market)


def test_a_strategy_refuses_what_is_not_constraints():
    with pytest.raises(InputError, match=r"expected drcore\.Constraints, got \{\}"):
        Strategy(CVaR(), {})


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("it", {}, "different names"),
        ("other", {"window": 60}, "the same dates"),
        ("other", {"level": 0.9}, "they differ in"),
        ("other", {"risk_free": 0.02}, "they differ in"),
    ],
)
def test_results_that_are_not_comparable_are_not_combined(market, name, settings, message):
    with pytest.raises(InputError, match=message):
        BacktestResult.combine([run(market), run(market, {name: CVaR()}, **settings)])
