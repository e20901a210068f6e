import datetime as dt

import numpy as np
import pandas as pd
import pytest

from drcore import (
    BacktestResult,
    Constraints,
    CVaR,
    EqualWeight,
    InfeasibleError,
    KinkedUtility,
    MeanVariance,
    MinVariance,
    Strategy,
    walk_forward,
)

EQUAL = {"it": EqualWeight()}
ALL = {m.name: m for m in (CVaR(), KinkedUtility(), MeanVariance(), MinVariance(), EqualWeight())}


def daily(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.bdate_range("2020-01-01", periods=len(table)))


def noticed(result):
    return [(notice.kind, notice.asset, notice.date) for notice in result.notices]


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_a_decision_trades_after_the_lag_and_earns_from_the_next_row(market, lag):
    result = walk_forward(market, EQUAL, window=10, lag=lag, cost_bps=10)
    row = market.index.get_loc("2020-01-31")
    assert result.weights.index[0] == market.index[row]
    assert result.trades.index[0] == result.solves.loc[0, "trade_date"] == market.index[row + lag]
    assert list(result.returns.index) == list(market.index[row + lag + 1 :])
    first = (1 + market.iloc[row + lag + 1].mean()) / 1.001 - 1
    assert result.returns["it"].iloc[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("frequency", "periods", "lag"),
    [("B", None, 1), ("B", 250, 1), ("D", None, 1), ("W", None, 0), ("ME", None, 0)],
)
def test_only_daily_data_trades_a_row_later_by_default(market, frequency, periods, lag):
    market.index = pd.date_range("2000-01-01", periods=len(market), freq=frequency)
    assert walk_forward(market, EQUAL, window=10, periods_per_year=periods).lag == lag


def test_turnover_is_one_way_per_year_and_leaves_out_the_first_purchase():
    returns = daily(A=[0.0, 0.2, 0.0], B=[0.0, -0.2, 0.0])
    result = walk_forward(returns, EQUAL, window=1, rebalance=1, lag=0, periods_per_year=4)
    assert result.trades.abs().sum(axis=1).tolist() == pytest.approx([1.0, 0.2])
    assert result.solves.loc[1, "turnover"] == pytest.approx(0.1)
    assert result.metrics.loc["it", "turnover"] == pytest.approx(0.1 / 0.5)


def test_cash_earns_an_annual_rate_by_compounding(market):
    in_cash = Constraints(budget=0.0)
    result = walk_forward(market, EQUAL, window=10, risk_free=0.01, constraints=in_cash)
    assert result.returns["it"].to_numpy() == pytest.approx(0.0000395, abs=5e-8)
    assert result.metrics.loc["it", "cagr"] == pytest.approx(0.01)


@pytest.mark.parametrize("window", [{"window": 30}, {"window": "expanding", "min_window": 30}])
@pytest.mark.parametrize("change", ["all prices", "next price", "delisting", "no more data"])
def test_nothing_after_a_decision_changes_it_by_a_bit(market, window, change):
    row, altered = 69, market.copy()
    if change == "all prices":
        altered.iloc[row + 1 :] *= -7.0
    elif change == "next price":
        altered.iloc[row + 1, 0] = -0.9
    elif change == "delisting":
        altered.iloc[row + 1 :, 1] = np.nan
    else:
        altered = altered.iloc[: row + 3]
    one, other = (
        walk_forward(returns, ALL, rebalance=10, lag=1, cost_bps=5, **window)
        for returns in (market, altered)
    )
    day = market.index[row]
    assert day in other.weights.index
    assert not one.returns.equals(other.returns)
    for table in ("weights", "returns"):
        before, after = (getattr(result, table)[:day].to_numpy() for result in (one, other))
        assert before.tobytes() == after.tobytes()


def test_a_decision_sees_the_return_of_its_own_date():
    returns = daily(A=[0.01, -0.01, 0.0], B=[-0.01, 0.01, 0.0])
    result = walk_forward(returns, {"it": CVaR()}, window=1, rebalance=1, lag=0)
    np.testing.assert_allclose(result.weights, [[1, 0], [0, 1]], atol=1e-12)


def test_a_late_listing_joins_once_it_has_a_full_window():
    prices = daily(A=np.linspace(10, 20, 500), B=[np.nan] * 450 + [*np.linspace(5, 6, 50)])
    result = walk_forward(prices.pct_change(), EQUAL, window=20, rebalance=1, lag=0)
    weights, days = result.weights["it"]["B"], prices.index
    assert (weights[: days[469]] == 0).all()
    assert weights[days[470] :].to_numpy() == pytest.approx(0.5)
    np.testing.assert_allclose(result.returns["it"][:450], prices["A"].pct_change()[21:471])
    assert noticed(result) == [
        ("left-out", "B", days[20].date()),
        ("joined", "B", days[470].date()),
    ]


def test_a_delisted_holding_is_sold_at_its_last_price_on_record():
    returns = daily(A=[0.0, 0.0, 0.0, 0.1], B=[0.0, -0.5, np.nan, np.nan])
    result = walk_forward(returns, EQUAL, window=1, rebalance=10, lag=0)
    assert result.weights["it"].iloc[0].tolist() == pytest.approx([0.5, 0.5])
    assert result.trades["it"].loc["2020-01-02"].tolist() == pytest.approx([0.0, -1 / 3])
    assert result.metrics.loc["it", "total_return"] == pytest.approx(0.55 + 0.25 - 1)
    assert noticed(result) == [("delisted", "B", dt.date(2020, 1, 2))]


def test_an_order_for_an_asset_that_stopped_trading_stays_in_cash_on_record():
    returns = daily(A=[0.0, 0.0, 0.1], B=[0.0, np.nan, np.nan])
    result = walk_forward(returns, EQUAL, window=1, rebalance=10, lag=1)
    assert result.returns["it"].tolist() == pytest.approx([0.05])
    assert noticed(result) == [("not-traded", "B", dt.date(2020, 1, 2))]


def test_an_expanding_window_starts_after_the_empty_row_of_pct_change(market):
    market.iloc[0] = np.nan
    result = walk_forward(market, EQUAL, window="expanding", min_window=20, rebalance=50)
    expected = [market[1:21].mean(axis=None), market[1:71].mean(axis=None)]
    assert result.solves["mean"].tolist() == pytest.approx(expected)


def test_an_expanding_window_waits_three_years_by_default(market):
    market.index = pd.period_range("2000-01", periods=len(market), freq="M")
    assert walk_forward(market, EQUAL, window="expanding").weights.index[0] == pd.Timestamp(
        "2002-12-31"
    )


def test_a_date_stays_the_local_one(market):
    result = walk_forward(market.tz_localize("Europe/Berlin"), EQUAL, window=10)
    assert result.weights.index[0] == pd.Timestamp("2020-01-31")


def floored(**settings):
    """On 2020-01-02 the best asset returns 0.5%, short of the floor."""
    returns = daily(A=[0.02, 0.005, 0.02, 0.0], B=[0.02, -0.5, 0.02, 0.0])
    floor = Constraints(min_return=0.01)
    return walk_forward(returns, EQUAL, window=1, rebalance=1, lag=0, constraints=floor, **settings)


def test_an_infeasible_window_stops_with_its_date_and_the_best_attainable_value():
    with pytest.raises(InfeasibleError, match=r"it, deciding on 2020-01-02: .*0\.005.*\"hold\""):
        floored()


def test_an_infeasible_window_can_keep_the_holdings_on_record():
    result = floored(on_infeasible="hold")
    assert result.solves["status"].tolist() == ["optimal", "held", "optimal"]
    assert result.weights["it"].iloc[1].tolist() == pytest.approx([1.005 / 1.505, 0.5 / 1.505])
    assert list(result.trades.index.day) == [1, 3]
    assert noticed(result) == [("infeasible", None, dt.date(2020, 1, 2))]
    assert "0.005" in result.notices[0].message


def test_a_strategy_that_is_never_feasible_stays_in_cash(market):
    strategies = {"never": Strategy(CVaR(), Constraints(min_return=0.5)), **EQUAL}
    result = walk_forward(market, strategies, window=10, cost_bps=5, on_infeasible="hold")
    assert (result.returns["never"] == 0).all()
    assert (result.trades["never"] == 0).all(axis=None)
    assert result.metrics.loc["never", ["turnover", "costs_paid"]].tolist() == [0, 0]


def test_a_strategys_own_constraints_replace_the_backtests(market):
    strategies = {"own": Strategy(EqualWeight(), Constraints(budget=0.8)), **EQUAL}
    result = walk_forward(market, strategies, window=10, constraints=Constraints(upper={"A": 0.1}))
    assert result.weights.iloc[0].tolist() == pytest.approx([0.2] * 4 + [0.1, 0.3, 0.3, 0.3])


def test_the_order_of_columns_and_bounds_does_not_matter(market):
    market.iloc[:40, 0] = np.nan
    one, other = (
        walk_forward(table, ALL, window=30, constraints=Constraints(upper=dict(upper))).weights
        for table, upper in [
            (market, [("B", 0.2), ("D", 0.3)]),
            (market[list("DBCA")], [("D", 0.3), ("B", 0.2)]),
        ]
    )
    np.testing.assert_allclose(other[one.columns], one, atol=1e-8)


def test_strategies_run_together_as_they_do_alone(market):
    together = walk_forward(market, ALL, window=30, cost_bps=5)
    alone = [walk_forward(market, {name: ALL[name]}, window=30, cost_bps=5) for name in ALL]
    for table in ("returns", "weights", "trades", "metrics"):
        assert getattr(BacktestResult.combine(alone), table).equals(getattr(together, table))


def test_progress_counts_every_decision(market):
    calls = []
    walk_forward(market, ALL, window=30, rebalance=50, progress=lambda *call: calls.append(call))
    assert calls == [(done, 10) for done in range(1, 11)]
