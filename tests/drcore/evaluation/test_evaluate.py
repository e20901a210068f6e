import pickle
import re

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import BacktestResult, Constraints, CVaR, EqualWeight, Group, evaluate, walk_forward

MODELS = {"tail": CVaR(0.8), "bold": CVaR(0.8, 8.0), "equal": EqualWeight()}
RULES = {"window": 50, "rebalance": 25, "level": 0.8, "cost_bps": 5}


@pytest.fixture(scope="module")
def returns():
    values = np.random.default_rng(0).normal(0.0005, [0.005, 0.01, 0.02, 0.03], (200, 4))
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=200), list("ABCD"))


@pytest.fixture(scope="module")
def result(returns):
    return walk_forward(returns, MODELS, matched=True, **RULES)


@pytest.fixture(scope="module")
def evaluation(result):
    return evaluate(result)


def test_the_headline_sets_each_strategy_against_its_own_matched_baseline(result, evaluation):
    for name in ("tail", "bold"):
        row = evaluation.headline.loc[name]
        ours, theirs = (drcore.stats.cvar(r.returns[name], 0.8) for r in (result, result.matched))
        assert (row["opponent"], row["saved"]) == ("matched", pytest.approx(theirs - ours))
        assert row["low"] < row["saved"] < row["high"]
        assert row["opponent_turnover"] == result.matched.metrics["turnover"][name]
    assert evaluation.verdict[0].startswith("In the worst 20% of trading days, tail lost ")


def test_matched_baselines_change_no_other_comparison(returns, evaluation):
    plain = evaluate(walk_forward(returns, MODELS, **RULES))
    others = evaluation.comparisons.query("baseline != 'matched'").reset_index(drop=True)
    pd.testing.assert_frame_equal(others, plain.comparisons, check_exact=True)
    assert " than equal, a gap too wide for chance" in plain.verdict[0]


def test_another_strategy_can_be_the_opponent(result):
    headline = evaluate(result, compare_with="tail").headline
    assert list(headline["opponent"].items()) == [("bold", "tail"), ("tail", "matched")]


def test_what_cannot_be_evaluated_is_refused(returns, result):
    with pytest.raises(drcore.InputError, match=r"compare_with.*'equal'"):
        evaluate(result, compare_with="equl")
    with pytest.raises(drcore.InputError, match="Pass matched=True"):
        evaluate(walk_forward(returns, MODELS, **RULES), compare_with="matched")
    with pytest.raises(drcore.InputError, match=r"what drcore\.walk_forward returns"):
        evaluate(result.returns)


def test_a_baseline_named_matched_is_not_taken_for_one(returns):
    models = {"tail": CVaR(), "matched": EqualWeight()}
    found = evaluate(walk_forward(returns[:70], models, matched=True, **RULES))
    assert " than matched, " in found.verdict[0]
    assert "Rename it" in found.notices[-1].message


def test_combined_results_say_whose_rules_are_stated(returns):
    parts = [
        walk_forward(returns[:70], {name: MODELS[name]}, matched=True, **RULES | {"band": band})
        for name, band in (("tail", 0.0), ("bold", 0.1))
    ]
    found = evaluate(pickle.loads(pickle.dumps(BacktestResult.combine(parts))))
    assert list(found.headline.index) == ["tail", "bold"]
    assert "bold differs in band" in found.notices[-1].message


def test_contributions_sum_to_the_last_forecast_with_cash_and_groups(returns):
    limits = Constraints(budget=0.8, lower=0.1, groups={"calm": Group(["A", "B"], upper=0.7)})
    result = walk_forward(
        returns[:70], {"tail": CVaR()}, constraints=limits, risk_free=0.05, **RULES
    )
    parts = evaluate(result).contributions.set_index("name")
    window, weights = returns[:50], result.weights["tail"].iloc[-1]
    expected = -weights * window.loc[(window @ weights).nsmallest(10).index].mean()
    np.testing.assert_allclose(parts["cvar"][:4], expected)
    assert parts["cvar"]["calm"] == pytest.approx(expected["A"] + expected["B"])
    assert parts["cvar"].drop("calm").sum() == pytest.approx(result.solves["cvar"].iloc[-1])


def test_the_page_and_the_notebook_view_need_no_run(evaluation):
    page, fragment = evaluation.to_html("<mine>"), evaluation._repr_html_()
    assert page.startswith("<!doctype html>")
    assert "<h1>&lt;mine&gt;</h1>" in page
    assert "#reproduce" not in page
    assert evaluation.verdict[0] in page
    assert evaluation.verdict[0] in fragment
    assert not re.search("<script|<html|<body", fragment)
    assert repr(evaluation).splitlines() == evaluation.verdict
