"""Membership, a later start, and costs by asset."""

import numpy as np
import pandas as pd
import pytest

import drcore

RETURNS = pd.DataFrame(0.0, pd.bdate_range("2021-03-01", periods=8), ["A", "B"])


def walk(returns=RETURNS, **settings):
    rules = {"window": 2, "rebalance": 1, "lag": 0} | settings
    return drcore.walk_forward(returns, {"equal": drcore.EqualWeight()}, **rules)


def late(rows):
    return RETURNS.assign(B=[np.nan] * rows + [0.0] * (8 - rows))


def test_a_row_of_the_universe_holds_until_the_next():
    dates = pd.to_datetime(["2021-03-04", "2021-03-06"])
    result = walk(universe=pd.DataFrame({"B": [True, True], "A": [True, False]}, dates))
    assert list(result.weights["equal"]["A"]) == [0.5, 0.5, 0.0, 0.0]
    assert [notice.message for notice in result.notices] == [
        "On 2021-03-08, A is not a member, and is left out."
    ]


def test_a_new_member_without_a_full_window_is_left_out_on_record():
    universe = pd.DataFrame({"A": True, "B": [False, True]}, RETURNS.index[[0, 3]])
    result = walk(late(1), universe=universe, window="expanding", min_window=2)
    assert [notice.message for notice in result.notices] == [
        "On 2021-03-02, B is not a member, and is left out.",
        "On 2021-03-04, B lacks a full window, and is left out. "
        "In an expanding window that is for good.",
    ]


@pytest.mark.parametrize(
    ("bounds", "waived", "last"),
    [
        ({"lower": {"B": 0.7}}, "floor of 0.7", 0.7),
        ({"lower": -1, "upper": {"A": 2, "B": -0.1}}, "cap of -0.1", -0.1),
    ],
)
def test_a_bound_that_an_absent_asset_cannot_meet_is_waived_on_record(bounds, waived, last):
    result = walk(late(4), constraints=drcore.Constraints(**bounds))
    assert list(result.weights["equal"]["B"]) == pytest.approx([0, 0, 0, 0, last, last])
    assert [notice.message for notice in result.notices if notice.kind == "bound-waived"] == [
        f"On 2021-03-02, B cannot be held, so equal waives its {waived} until it can."
    ]


def test_selling_a_former_member_counts_towards_the_turnover_limit():
    universe = pd.DataFrame({"A": True, "B": [True, False]}, RETURNS.index[[0, 3]])
    enough = walk(universe=universe, constraints=drcore.Constraints(max_turnover=0.5))
    assert enough.solves["turnover"][2] == pytest.approx(0.5)
    with pytest.raises(drcore.InfeasibleError, match=r"The least attainable is 0\.5\."):
        walk(universe=universe, constraints=drcore.Constraints(max_turnover=0.4))


@pytest.mark.parametrize("start", ["2021-03-06", np.datetime64("2021-03-06")])
def test_no_decision_comes_before_the_start(start):
    assert walk(start=start).weights.index[0] == pd.Timestamp("2021-03-08")


def test_each_asset_can_have_its_own_cost():
    paid = walk(cost_bps={"*": 100, "B": 0}).solves["cost"][0]
    assert paid == pytest.approx(1 - 1 / 1.005)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"universe": RETURNS}, "True and False"),
        ({"universe": RETURNS[["A"]] == 0}, "no column for B"),
        ({"universe": RETURNS.assign(C=0) == 0}, "unknown asset 'C'"),
        ({"universe": RETURNS[["A", "A", "B"]] == 0}, "more than one column is named A"),
        ({"universe": RETURNS == 1}, "no asset is a member on any date from 2021-03-01"),
        ({"start": ""}, "start: expected a date"),
        ({"start": "soon"}, "start: expected a date"),
        ({"start": "2030-01-01"}, "after the data's last date"),
        ({"cost_bps": {"A": -1}}, "cost_bps: must be at least 0"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(drcore.InputError, match=message):
        walk(**settings)
