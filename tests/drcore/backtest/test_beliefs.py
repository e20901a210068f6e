"""A function's scenarios, expected returns and views in a backtest."""

import traceback

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import CDaR, Constraints, CVaR, InputError, InputWarning, MinVariance, Strategy
from drcore.scenarios import Bootstrap, FromFunction, StudentT, entropy_pooling

KEEN = CVaR(0.9, return_weight=5)


def walk(returns, model=KEEN, rules=None, **settings):
    strategies = {"mine": Strategy(model, **settings)}
    return drcore.walk_forward(returns, strategies, window=60, rebalance=20, **(rules or {}))


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.weights, other.weights, atol=1e-9)


def assert_follows(result, returns, solve):
    for date, weights in result.weights["mine"].iterrows():
        expected = solve(returns.loc[:date].iloc[-60:]).weights
        assert weights.to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9)


def test_a_function_sees_a_copy_of_the_past_and_its_columns_are_matched_by_name(market):
    seen, before = [], market.copy()

    def spoiling(window):
        seen.append(window.copy())
        answer = window.iloc[:, ::-1].copy()
        window.iloc[:] = 9.0
        return answer

    result = walk(market, scenarios=spoiling)
    assert_same(result, walk(market))
    pd.testing.assert_frame_equal(market, before)
    for window, date in zip(seen, result.weights.index, strict=True):
        pd.testing.assert_frame_equal(window, market.loc[:date].iloc[-60:], check_freq=False)


def test_its_probabilities_are_matched_by_label_and_arrays_by_position(market):
    def labelled(window):
        chances = pd.Series(0.5 ** (np.arange(60)[::-1] / 20), window.index)
        return window, (chances / chances.sum()).iloc[::-1]

    def plain(window):
        return window.to_numpy(), labelled(window)[1].to_numpy()[::-1]

    for function in (labelled, plain):
        assert_same(walk(market, scenarios=function), walk(market, scenarios={"half_life": 20}))


def test_it_can_wrap_a_generator_with_cash_a_benchmark_and_a_late_listing(market):
    market.iloc[:30, 0], market["CASH"] = np.nan, 0.0
    rules = {"cash": "CASH", "risk_free": 0.03, "benchmark": market["D"] / 2, "cost_bps": 5}
    generator, columns = Bootstrap(5, draws=200), []

    def drawn(window):
        columns.append(list(window))
        return generator.draw(window)

    with pytest.warns(InputWarning, match="CASH"):
        mine, ours = [
            walk(market, rules=rules, scenarios=each, relative=True)
            for each in (FromFunction(drawn, horizon=5), generator)
        ]
    assert_same(mine, ours)
    assert (columns[0], columns[-1]) == ([*"BCD", "benchmark"], [*"ABCD", "benchmark"])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda w: None, "returned None"),
        (lambda w: w.shift(), "asset A, scenario 2020-01-01 is NaN"),
        (lambda w: w.drop(columns="B"), "no column for B"),
        (lambda w: w.assign(E=0.0), "unknown asset 'E'"),
        (lambda w: w[[*"ABCDD"]], "more than one column is named D"),
        (lambda w: w.to_numpy().T, r"4 assets, got shape \(4, 60\)"),
        (lambda w: w.mean(), "expected scenarios by assets"),
        (lambda w: w.iloc[:0], "expected scenarios by assets"),
        (lambda w: (1 + w).cumprod(), "look like prices"),
        (lambda w: (w, np.ones(60)), "they sum to 60"),
        (lambda w: (w, [0.5, 0.5]), "one for each of 60"),
        (lambda w: (w.iloc[:2], [1.5, -0.5]), "is negative"),
        (lambda w: (w, w, w), "expected scenarios by assets"),
    ],
)
def test_a_bad_answer_is_refused_with_the_strategy_and_the_date(market, function, message):
    with pytest.raises(InputError, match=f"^mine, deciding on 2020-03-24: scenarios: .*{message}"):
        walk(market, scenarios=function)


def test_an_exception_keeps_its_traceback(market):
    def broken(window):
        return window["Z"]

    with pytest.raises(InputError, match=r"mine.*2020-03-24.*broken raised KeyError") as caught:
        walk(market, scenarios=broken)
    assert 'return window["Z"]' in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(
    ("model", "rules"),
    [
        (CDaR(), {}),
        (MinVariance(shrinkage="ledoit-wolf"), {}),
        (CVaR(), {"constraints": Constraints(max_cdar={0.9: 0.5})}),
    ],
)
def test_time_order_needs_the_windows_dates(market, model, rules):
    assert_same(walk(market, model, rules, scenarios=lambda w: w), walk(market, model, rules))
    with pytest.raises(InputError, match="needs consecutive rows in time order"):
        walk(market, model, rules, scenarios=lambda w: w.iloc[::-1])


def test_expected_returns_move_the_named_assets_and_a_table_gives_no_hindsight(market):
    # The second row is dated on a decision, and the third a day after one.
    dates = market.index[[0, 79, 100]]
    table = pd.DataFrame({"C": [0.003, -0.003, 0.004], "A": [0.0, 0.002, -0.004]}, dates)

    def solve(window):
        means = table.loc[: window.index[-1]].iloc[-1]
        return drcore.optimize(window + (means - window.mean()).fillna(0), KEEN)

    result = walk(market, expected_returns=table.tz_localize("Asia/Tokyo"))
    assert_follows(result, market, solve)
    assert dates[1] in result.weights.index


def test_all_others_leaves_out_the_cash_and_simulations_are_moved_too(market):
    rules = {"cash": "CASH", "constraints": Constraints(lower={"CASH": 0.5}, upper={"CASH": 0.5})}
    settings = {"expected_returns": {"*": 0.002}, "scenarios": StudentT(draws=200, half_life=9)}
    result = walk(market.assign(CASH=0.0), rules=rules, **settings)
    assert result.solves["mean"].to_numpy() == pytest.approx(0.001)


def test_a_benchmark_that_is_an_asset_moves_with_it(market):
    rules = {"benchmark": market["A"], "constraints": Constraints(lower={"A": 1})}
    result = walk(market, rules=rules, expected_returns={"A": 0.002}, relative=True)
    assert result.solves["objective"].to_numpy() == pytest.approx(0, abs=1e-12)


def test_views_reweight_each_window_and_the_matched_baseline_shares_it(market):
    views = {"means": {"A": 0.002}, "cvars": {"B": {"at_least": 0.015}}, "level": 0.8}
    result = walk(market, rules={"matched": True}, views=views)

    def solve(window, model=KEEN, constraints=None):
        chances = entropy_pooling(window, **views)
        return drcore.optimize(window, model, constraints, probabilities=chances)

    def matched(window):
        mean = entropy_pooling(window, **views) @ window @ solve(window).weights
        return solve(window, MinVariance(), Constraints(min_return=mean))

    assert_follows(result, market, solve)
    assert_follows(result.matched, market, matched)
    assert "reweighted to meet views on A, B" in drcore.evaluate(result).to_html()


def test_a_view_lapses_while_its_asset_cannot_be_held(market):
    market.iloc[:50, 0] = np.nan
    assert_same(walk(market, views={"means": {"A": 0.002}}), walk(market))


def test_impossible_views_stop_the_backtest_or_keep_the_holdings(market):
    views = {"cvars": {"B": 0.5}}
    with pytest.raises(InputError, match=r"mine, deciding on 2020-03-24: views\.cvars\.B: no"):
        walk(market, views=views)
    assert set(walk(market, rules={"on_infeasible": "hold"}, views=views).solves.status) == {"held"}


def dated(values, date="2020-01-01"):
    return pd.DataFrame(values, pd.DatetimeIndex([date]))


@pytest.mark.parametrize(
    ("means", "message"),
    [
        ({"a": 0.001}, "expected_returns: unknown asset 'a'"),
        ({"A": np.nan}, "expected_returns.A: expected a number"),
        ([0.001] * 4, "expected means by the assets' names"),
        (dated({"A": np.inf}), "expected_returns.A on 2020-01-01: must be finite"),
        (dated({"A": "1%"}), "expected_returns: column A does not hold numbers"),
        (dated({"A": np.nan}), "2020-03-24: .*the row for 2020-01-01 has no value for A"),
        (dated({"A": 0.0}, "2020-03-25"), "2020-03-24: .*first row is for 2020-03-25"),
        (pd.DataFrame({"A": [0.0]}), "every row needs a date"),
    ],
)
def test_bad_expected_returns_are_refused(market, means, message):
    with pytest.raises(InputError, match=message):
        walk(market, expected_returns=means)


def test_means_that_look_annual_get_a_warning(market):
    with pytest.warns(InputWarning, match="mine: expected_returns.A: 0.07 is a return of 7%"):
        walk(market, expected_returns={"A": 0.07})
