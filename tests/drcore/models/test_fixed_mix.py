import numpy as np
import pandas as pd
import pytest

from drcore import Constraints, FixedMix, InputError, optimize, walk_forward

DATES = pd.bdate_range("2020-01-01", periods=12)
RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (12, 3)), DATES, list("ABC"))
TIGHT = Constraints(upper=0.1, max_turnover=0.0, min_return=0.5, max_tracking_cvar={0.9: 0.0})


def test_it_holds_its_weights_whatever_the_constraints_say():
    mix = FixedMix({"C": 0.4, "A": 0.6})
    assert optimize(RETURNS, mix, TIGHT).weights.to_dict() == {"A": 0.6, "B": 0.0, "C": 0.4}
    result = walk_forward(RETURNS, {"mix": mix}, window=2, rebalance=1, lag=0, constraints=TIGHT)
    expected = 0.6 * RETURNS["A"] + 0.4 * RETURNS["C"]
    assert list(result.returns["mix"]) == pytest.approx(list(expected[2:]))
    assert result.notices == ()


@pytest.mark.parametrize("cash", [None, "C"])
def test_leftovers_and_a_late_listing_wait_in_cash(cash):
    returns = RETURNS.assign(B=RETURNS["B"][4:], C=0.001)
    rules = {"window": 2, "rebalance": 1, "lag": 0, "risk_free": returns["C"], "cash": cash}
    result = walk_forward(
        returns, {"mix": FixedMix({"A": 0.5, "B": 0.3})}, periods_per_year=12, **rules
    )
    listed = np.where(DATES[6] <= DATES, 0.3, 0.0)
    expected = 0.5 * RETURNS["A"] + listed * RETURNS["B"] + (0.5 - listed) * 0.001
    assert list(result.returns["mix"]) == pytest.approx(list(expected[2:]))
    assert result.weights["mix"]["C"].iloc[[0, -1]].tolist() == pytest.approx(
        [0.5, 0.2] if cash else [0, 0]
    )
    assert any("weight of 0.3 (which stays in cash)" in n.message for n in result.notices)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"A": 60, "B": 40}, "60% is 0.6"),
        ({"AA": 1.0}, "weights: unknown asset 'AA'"),
        ({}, "at least one asset"),
        (0.5, "expected weights by asset"),
        ({"A": np.nan}, "weights.A: expected a number"),
    ],
)
def test_weights_that_cannot_be_meant_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        optimize(RETURNS, FixedMix(weights))
