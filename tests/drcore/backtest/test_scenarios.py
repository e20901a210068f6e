"""Backtests on decayed, simulated and stressed scenarios."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Costs, CVaR, InputError, KinkedUtility, Strategy
from drcore.backtest import Latest, Rules
from drcore.scenarios import Bootstrap, Filtered, Historical, Stress, StudentT

CRASH = {"crash": Stress({"*": -0.05, "B": 0.01}, 0.01)}
GENERATORS = {
    "decayed": Historical(half_life=20, stress=CRASH),
    "bootstrap": Bootstrap(7, block=3, draws=300, half_life=30),
    "student-t": StudentT(draws=300, stress=CRASH),
    "filtered": Filtered(5),
}
STRATEGIES = {name: Strategy(CVaR(0.9), scenarios=each) for name, each in GENERATORS.items()}
RULES = {"window": 50, "rebalance": "weekly"}


def walk(returns, strategies=STRATEGIES, **rules):
    return drcore.walk_forward(returns, strategies, **(RULES | rules))


def test_the_future_changes_no_bit_of_an_earlier_decision(market):
    changed, day = market.copy(), pd.Timestamp("2020-04-24")  # a decision's date
    changed[changed.index > day] *= -3
    first, second = walk(market).weights, walk(changed).weights
    assert first.loc[:day].equals(second.loc[:day])
    for name in STRATEGIES:
        assert not first[name].equals(second[name])


def test_threads_and_the_order_of_strategies_change_no_bit(market, monkeypatch):
    serial = walk(market).weights
    monkeypatch.setattr("drcore.backtest.walk.threads_for", lambda *_: 4)
    threaded = walk(market, dict(reversed(STRATEGIES.items()))).weights
    assert serial.equals(threaded[serial.columns])


def test_the_start_and_the_order_of_columns_do_not_matter(market):
    whole = walk(market).weights
    for other in (walk(market[23:]).weights, walk(market[list("CADB")]).weights):
        expected = whole.loc[other.index, other.columns].to_numpy()
        assert other.to_numpy() == pytest.approx(expected, abs=1e-10)
    for generator in GENERATORS.values():
        moved = generator.draw(market[list("CADB")]).returns
        assert moved[list("ABCD")].equals(generator.draw(market).returns)


@pytest.mark.parametrize("name", STRATEGIES)
def test_a_warm_backtest_a_live_decision_and_a_cold_lp_agree_as_assets_come_and_go(market, name):
    market.loc[:"2020-02-10", "A"] = market.loc["2020-05-20":, "D"] = np.nan
    result = walk(market, {name: STRATEGIES[name]})
    assert set(result.solves["assets"]) == {3, 4}
    for solve in result.solves[::3].itertuples():
        past, targets = market[: solve.date], result.weights[name].loc[solve.date]
        live = Latest(past, Rules(**RULES)).decide(STRATEGIES[name], np.zeros(4))
        assert live.targets == pytest.approx(targets.to_numpy(), abs=1e-10)
        drawn = GENERATORS[name].draw(past[-50:].dropna(axis=1))
        chances = drawn.probabilities
        cold = drcore.optimize(drawn.returns, CVaR(0.9), probabilities=chances, method="lifted")
        earned = drawn.returns @ cold.weights
        assert (solve.objective, solve.mean) == pytest.approx((cold.objective, chances @ earned))
        assert solve.cvar == pytest.approx(drcore.stats.cvar(earned, 0.95, chances))


def test_a_stress_may_name_an_asset_that_is_out_of_the_window(market):
    market.loc[:"2020-02-10", "B"] = np.nan
    strategy = Strategy(CVaR(0.99), scenarios=Historical(stress=CRASH))
    result = walk(market, {"s": strategy})
    assert result.solves.loc[0, ["assets", "objective"]].tolist() == pytest.approx([3, 0.05])
    assert result.weights["s", "B"].iloc[-1] > 0.3


def test_an_objective_bears_the_cost_of_as_many_rows_as_it_spans():
    # Five rows of 1% compound, and are half of a holding period: so half of 100 basis points.
    returns = pd.DataFrame({"A": 0.01}, pd.bdate_range("2021-03-01", periods=12))
    strategy = Strategy(KinkedUtility(), scenarios=Bootstrap(5, block=2, draws=10))
    rules = {"window": 10, "rebalance": 10, "costs": Costs(bps=100), "cost_aware": True}
    expected = pytest.approx(1.01**5 - 1 - 0.005)
    assert walk(returns, {"s": strategy}, **rules).solves.loc[0, "objective"] == expected
    assert (
        Latest(returns, Rules(**rules)).decide(strategy, np.zeros(1)).solution.objective == expected
    )


def test_a_return_floor_is_per_horizon_and_held_decisions_record_the_horizon():
    returns = pd.DataFrame({"A": 0.01}, pd.bdate_range("2021-03-01", periods=12))
    strategies = {
        str(rows): Strategy(CVaR(), drcore.Constraints(min_return=0.05), scenarios=Bootstrap(rows))
        for rows in (4, 5)
    }
    solves = walk(returns, strategies, window=10, on_infeasible="hold").solves
    assert solves[["horizon", "status"]].to_numpy().tolist() == [[4, "held"], [5, "optimal"]]


def test_floored_returns_get_one_notice_for_the_run(market):
    wild = Strategy(CVaR(), scenarios=StudentT(3, draws=1000))
    result = walk(market * 20, {"wild": wild})
    (notice,) = result.notices
    assert (notice.kind, notice.strategy) == ("floored", "wild")
    windows = [(market * 20)[:day][-50:] for day in result.weights.index]
    count = sum((wild.scenarios.draw(window).returns == -1).sum().sum() for window in windows)
    assert f"{count} in all" in notice.message


def test_a_reference_by_date_follows_dated_scenarios_and_is_refused_by_the_others(market):
    model = KinkedUtility(reference=market["A"])
    result = walk(market, {"s": Strategy(model, scenarios=Filtered(5))})
    drawn = Filtered(5).draw(market[: result.weights.index[0]][-50:]).returns
    by_position = KinkedUtility(reference=market.loc[drawn.index, "A"].to_numpy())
    expected = drcore.optimize(drawn, by_position).objective
    assert result.solves.loc[0, "objective"] == pytest.approx(expected)
    for generator in (StudentT(draws=len(market)), Historical(stress=CRASH)):
        with pytest.raises(InputError, match="reference: it has a value for each row"):
            walk(market, {"s": Strategy(model, scenarios=generator)})


def test_a_strategy_describes_its_scenarios():
    assert Strategy(CVaR()).describe_scenarios() == "the window's returns"
    assert Strategy(CVaR(), scenarios=Bootstrap(21, stress=CRASH)).describe_scenarios() == (
        "10,000 bootstrapped 21-row returns, in blocks of 5, and under stress: crash at 1%"
    )
