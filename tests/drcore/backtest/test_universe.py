"""Membership, a later start, and costs by asset."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.backtest import Latest, Rules
from drcore.scenarios.windows import Windows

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
    result = walk(late(3), universe=universe, window="expanding", min_window=2)
    assert [notice.message for notice in result.notices] == [
        "On 2021-03-02, B is not a member, and is left out.",
        "On 2021-03-04, B lacks a full window, and is left out. "
        "It joins once it has 2 returns in a row, and the expanding window then starts with the "
        "first of them.",
        "On 2021-03-05, B has a full window, and can be held.",
    ]


def test_an_expanding_window_is_the_rows_that_its_assets_share():
    returns = np.arange(16.0).reshape(8, 2)
    returns[:3, 1] = returns[7, 1] = np.nan
    windows = Windows(returns, RETURNS.index, None, None, min_window=3)
    seen = [windows.ending_at(row).returns.tolist() for row in range(4, 8)]
    assert seen[0] == returns[:5, :1].tolist()  # B has two returns
    assert seen[1:3] == [returns[3:6].tolist(), returns[3:7].tolist()]
    assert seen[3] == returns[:, :1].tolist()  # B has stopped


def test_a_late_listing_is_solved_on_the_shared_rows_in_a_walk_and_live():
    dates = pd.bdate_range("2021-03-01", periods=90)
    returns = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (90, 3)), dates, [*"ABC"])
    returns.iloc[:35, 2] = np.nan
    rules = {"window": "expanding", "min_window": 20, "rebalance": 10}
    weights = drcore.walk_forward(returns, {"it": drcore.CVaR(0.8)}, **rules).weights["it"]
    for row, rows, assets in [(49, 0, 2), (59, 35, 3), (79, 35, 3)]:
        alone = drcore.optimize(returns.iloc[rows : row + 1, :assets], drcore.CVaR(0.8)).weights
        assert list(weights.loc[dates[row]])[:assets] == pytest.approx(list(alone), abs=1e-9)
    live = Latest(returns[:50], Rules(**rules)).decide(
        drcore.Strategy(drcore.CVaR(0.8)), np.zeros(3)
    )
    assert list(live.targets) == pytest.approx(list(weights.loc[dates[49]]), abs=1e-9)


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
