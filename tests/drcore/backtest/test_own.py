"""A function, an estimator or a table as a strategy."""

import traceback

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, FixedMix, InputError, Strategy, StrategyError, walk_forward

DATES = pd.bdate_range("2021-01-04", periods=130)
RETURNS = pd.DataFrame(
    np.random.default_rng(3).normal(0.0005, [0.01, 0.02, 0.03], (130, 3)), DATES, list("ABC")
)
FIRST = "mine, deciding on 2021-02-26: "


def run(strategy, returns=RETURNS, **rules):
    return walk_forward(returns, {"mine": strategy}, **{"window": 40} | rules)


def giving(weights):
    return lambda window, holdings: weights


def inverse_volatility(window, holdings):
    inverse = 1 / window.std()
    return (inverse / inverse.sum())[::-1]


def test_inverse_volatility_earns_the_same_as_a_function_an_estimator_and_a_table():
    from skfolio.optimization import InverseVolatility

    returns = RETURNS.assign(cash=0.0)
    returns.iloc[:50, 1] = returns.iloc[100:, 2] = np.nan  # B lists late, and C is delisted
    inverse = (1 / returns[list("ABC")].rolling(40).std()).fillna(0.0).iloc[39:]
    table = inverse.div(inverse.sum(axis=1), axis=0).iloc[::-1, ::-1]
    estimator = InverseVolatility()
    kinds = {"function": inverse_volatility, "estimator": estimator, "table": Strategy(table)}
    earned = walk_forward(returns, kinds, window=40, cost_bps=10, cash="cash", band=0.01).returns
    for kind in ("estimator", "table"):
        np.testing.assert_allclose(earned[kind], earned["function"], rtol=0, atol=1e-12)
    assert not hasattr(estimator, "weights_")


def test_the_ledger_treats_given_weights_as_it_does_a_fixed_mix():
    mix, tradable = {"A": 0.7, "C": -0.2}, RETURNS.notna()
    tradable.iloc[40:43, 0] = False
    result = walk_forward(
        RETURNS,
        {"mine": giving(mix), "mix": FixedMix(mix)},
        window=40,
        risk_free=0.03,
        tradable=tradable,
        costs=drcore.Costs(bps=10, short_fee=0.02),
        constraints=Constraints(max_assets=1),
        cost_aware=True,
    )
    assert result.returns["mine"].tolist() == result.returns["mix"].tolist()
    assert set(result.solves.query("strategy == 'mine'")["status"]) == {"given"}


def test_a_function_sees_the_past_and_its_drifted_holdings_and_can_change_neither():
    seen = []

    def vandal(window, holdings):
        seen.append((window.copy(), holdings.copy()))
        for array in (window.to_numpy(), window.index.to_numpy()):
            while array.base is not None:
                array = array.base
            assert array.size <= window.size  # no later row lies behind it
        window.iloc[:], holdings.iloc[:], window.columns.name = 9.0, 9.0, "spoilt"
        del window["A"]
        return [0.5, 0.5, 0.0]

    returns = RETURNS.copy()
    result = run(vandal, returns, lag=0)
    pd.testing.assert_frame_equal(returns, RETURNS)
    assert result.returns.equals(run(giving({"A": 0.5, "B": 0.5}), lag=0).returns)
    (_, opening), (window, holdings) = seen[:2]
    assert window.equals(RETURNS.loc[:"2021-03-31"].iloc[-40:])
    grown = (1 + RETURNS.loc["2021-03"]).prod() * [0.5, 0.5, 0.0]
    assert not opening.any()
    assert holdings.to_dict() == pytest.approx((grown / grown.sum()).to_dict())


@pytest.mark.parametrize("names", [list("ABC"), [7, 5, 3]])
def test_a_pipeline_may_select_some_of_the_assets(names):
    from skfolio import RiskMeasure
    from skfolio.optimization import EqualWeighted
    from skfolio.pre_selection import SelectKExtremes
    from sklearn.pipeline import make_pipeline

    wildest = SelectKExtremes(k=2, measure=RiskMeasure.VARIANCE, highest=True)
    result = run(make_pipeline(wildest, EqualWeighted()), RETURNS.set_axis(names, axis=1))
    assert (result.weights == [0.0, 0.5, 0.5]).all(axis=None)


def test_an_estimator_that_asks_for_the_previous_weights_gets_them():
    class Topping:
        needs_previous_weights = True

        def set_params(self, previous_weights):
            self.previous = previous_weights

        def fit(self, window):
            self.weights_ = self.previous + 0.05

    weights = run(Topping(), RETURNS * 0.0).weights
    assert weights.iloc[:, 0].tolist() == pytest.approx([0.05, 0.1, 0.15, 0.2, 0.25])


def test_a_decision_uses_the_last_row_of_a_table_on_or_before_its_date():
    dates = pd.DatetimeIndex(["2021-02-26 16:00", "2021-04-01"], tz="Asia/Tokyo")
    table = pd.DataFrame({"A": [1.0, 0.0], "B": [0.0, 1.0]}, dates)
    result = run(table)
    assert result.weights["mine"]["A"].tolist() == [1, 1, 0, 0, 0]
    [notice] = result.notices
    assert "2021-05-31: The table of weights ends on 2021-04-01" in notice.message
    with pytest.raises(StrategyError, match=f"{FIRST}the table of weights begins on 2021-04-01"):
        run(table[1:])


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"A": np.nan}, "its weight of A is NaN"),
        ([0.5, np.inf, 0], "its weight of B is inf"),
        (np.ma.array([0.5, 0.5, 0], mask=[0, 1, 0]), "its weight of B is masked"),
        ({"A": "0.5"}, "its weight of A is '0.5'"),
        (pd.Series([True, False], ["A", "B"]), "its weight of A is True"),
        ({"a": 1.0}, "unknown asset 'a'. Did you mean 'A'"),
        (pd.Series([0.2, 0.3, 0.5]), "unknown asset 0"),
        (pd.Series([0.5, 0.5], ["A", "A"]), "name A more than once"),
        ([0.5, 0.5], "2 weights for the 3 assets"),
        (np.ones((3, 1)), r"got ndarray of shape \(3, 1\)"),
        (None, "got None"),
        ({"A": 60, "B": 40}, "sum to 100"),
    ],
)
def test_unusable_weights_name_the_strategy_and_the_date(weights, message):
    with pytest.raises(StrategyError, match=f"{FIRST}.*{message}"):
        run(giving(weights))


def test_an_asset_that_cannot_be_held_may_have_no_weight():
    universe = pd.DataFrame({"A": True, "B": True, "C": False}, DATES[:1])
    assert run(giving({"A": 1, "C": 0}), universe=universe).weights.iloc[0].tolist() == [1, 0, 0]
    with pytest.raises(StrategyError, match=f"{FIRST}it gives weight to C, which cannot be held"):
        run(giving({"A": 0.9, "C": 0.1}), universe=universe)


def test_an_exception_keeps_its_traceback():
    def faulty(window, holdings):
        return window["SPY"]

    place = r"KeyError: 'SPY' \(test_own.py, line \d+ in faulty\)"
    with pytest.raises(StrategyError, match=f"{FIRST}the function raised {place}") as caught:
        run(faulty)
    assert 'return window["SPY"]' in "".join(traceback.format_exception(caught.value))


def test_an_infeasible_problem_in_a_function_follows_on_infeasible():
    def impossible(window, holdings):
        return drcore.optimize(window, drcore.CVaR(), Constraints(upper=0.1)).weights

    assert set(run(impossible, on_infeasible="hold").solves["status"]) == {"held"}


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"upper": 0.5}, "A is 60.00% against an upper bound of 50.00%"),
        ({"lower": 0.1}, "C is 0.00% against a lower bound of 10.00%"),
        ({"groups": {"g": drcore.Group(["A", "B"], upper=0.5)}}, "groups.g is 0.8 against 0.5"),
        ({"max_gross": 0.5}, "max_gross is 0.8 against 0.5"),
        ({"max_assets": 1}, "max_assets is 2 against 1"),
        ({"max_turnover": 0.0}, "max_turnover is"),
        ({"max_cvar": {0.95: 0.001}}, "max_cvar.0.95 is"),
        ({"min_return": 0.1}, "min_return is"),
        ({}, "sum to 80.00% against a budget of 100%"),
    ],
)
@pytest.mark.filterwarnings("ignore::drcore.InputWarning")
def test_weights_that_break_a_constraint_get_a_notice_and_are_kept(limits, message):
    result = run(giving([0.6, 0.2, 0.0]), constraints=Constraints(**limits))
    assert (result.weights == [0.6, 0.2, 0.0]).all(axis=None)
    assert sum(message in each.message and each.strategy == "mine" for each in result.notices) == 1


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        (lambda window: None, r"called as f\(window, holdings\), but takes \(window\)"),
        ({"A": 1.0}, "FixedMix"),
        (pd.DataFrame({"A": [1.0]}), "every row needs a date"),
        (pd.DataFrame({"A": [1.0, 0.5]}, DATES[[0, 0]]), "2021-01-04 follows 2021-01-04"),
        (pd.DataFrame(), "empty"),
    ],
)
def test_what_cannot_be_a_strategy_is_refused_before_the_walk(strategy, message):
    with pytest.raises(InputError, match=f"strategies.mine: .*{message}"):
        run(strategy)


def test_the_evaluation_tests_it_without_calling_it_again():
    calls = []

    def counted(window, holdings):
        calls.append(window.index[-1])
        return inverse_volatility(window, holdings)

    strategies = {"mine": counted, "equal": drcore.EqualWeight()}
    result = walk_forward(RETURNS, strategies, window=40, matched=True)
    evaluation = drcore.evaluate(result)
    assert "The weights of mine are your own" in evaluation.to_html()
    assert set(evaluation.comparisons["baseline"]) == {"matched", "equal"}
    assert "mine" in set(evaluation.forecasts["strategy"])
    assert calls == list(result.weights.index)
