"""Membership, a later start, and costs by asset."""

import pandas as pd
import pytest

import drcore

RETURNS = pd.DataFrame(0.0, pd.bdate_range("2021-03-01", periods=8), ["A", "B"])


def walk(**settings):
    strategies = {"equal": drcore.EqualWeight()}
    return drcore.walk_forward(RETURNS, strategies, window=2, rebalance=1, lag=0, **settings)


def test_a_row_of_the_universe_holds_until_the_next():
    dates = pd.to_datetime(["2021-03-04", "2021-03-06"])
    result = walk(universe=pd.DataFrame({"B": [True, True], "A": [True, False]}, dates))
    assert list(result.weights["equal"]["A"]) == [0.5, 0.5, 0.0, 0.0]
    assert [notice.message for notice in result.notices] == [
        "On 2021-03-08, A is not a member, and is left out."
    ]


def test_no_decision_comes_before_the_start():
    assert walk(start="2021-03-06").weights.index[0] == pd.Timestamp("2021-03-08")


def test_each_asset_can_have_its_own_cost():
    paid = walk(cost_bps={"*": 100, "B": 0}).solves["cost"][0]
    assert paid == pytest.approx(1 - 1 / 1.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"universe": RETURNS}, "True and False"),
        ({"universe": RETURNS[["A"]] == 0}, "no column for B"),
        ({"universe": RETURNS.assign(C=0) == 0}, "unknown asset 'C'"),
        ({"start": "soon"}, "start: expected a date"),
        ({"start": "2030-01-01"}, "after the data's last date"),
        ({"cost_bps": {"A": -1}}, "cost_bps: must be at least 0"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(drcore.InputError, match=message):
        walk(**settings)
