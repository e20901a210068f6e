from dataclasses import fields

import numpy as np
import pandas as pd

from drcore import Notice
from drcore.evaluation import Setup
from drcore.evaluation.headline import headline
from drcore.evaluation.verdict import verdict

GIVEN = {"level": 0.95, "periods_per_year": 252, "baselines": ["index", "mean-variance"]}
SETUP = Setup(**dict.fromkeys(field.name for field in fields(Setup)) | GIVEN)
METRICS = pd.DataFrame(
    {"cagr": [0.07, 0.09, 0.08, 0.08], "turnover": [0.9, 0.2, 0.5, 0.5]},
    ["a", "b", "index", "mean-variance"],
)


def pair(name, baseline, sharpe=(0.1, 0.9), cvar=(-0.001, 0.9)):
    """A difference and its corrected p for each measure."""
    return [(name, baseline, "sharpe", *sharpe), (name, baseline, "cvar", *cvar)]


def said(tests, notices=()):
    table = pd.DataFrame(tests, columns=["strategy", "baseline", "measure", "difference", "p"])
    gap = table["difference"]
    table = table.assign(p_adjusted=table["p"], value=0.5 + gap, baseline_value=0.5, horizon=1)
    table = table.assign(low=gap - 0.0004, high=gap + 0.0015 * (table["p"] > 0.5), note="Too few.")
    matched = METRICS.loc[["a"]] * 0.5 if "matched" in set(table["baseline"]) else METRICS[:0]
    return verdict(headline(table, METRICS, matched, SETUP), table, SETUP, notices)


def test_the_headline_gives_the_loss_saved_its_interval_and_its_price():
    first, paragraph, reading = said(pair("a", "index"))
    assert first == (
        "In the worst 5% of trading days, a lost 10 bp less than index, a gap that could be chance "
        "(95% interval: 5.0 bp more to 14 bp less); it returned 1.00 points a year less, "
        "with a turnover "
        "of 90% against 50%."
    )
    assert paragraph == (
        "The Sharpe ratio of a is 0.60 to index's 0.50, a gap that could be chance (p = 0.900)."
    )
    assert "corrected for 2 comparisons." in reading


def test_a_larger_loss_is_said_as_plainly():
    first, *_ = said(pair("b", "index", cvar=(0.002, 0.01)))
    assert (
        "b lost 20 bp more than index, a gap too wide for chance (95% interval: 16 to 20 bp more)"
        in first
    )
    assert "1.00 points a year more" in first


def test_an_interval_without_zero_is_no_finding_unless_the_corrected_test_agrees():
    first, *_ = said(pair("a", "index", cvar=(-0.001, 0.05)))
    assert "could be chance among so many comparisons" in first


def test_the_opponent_is_the_matched_baseline_or_else_mean_variance():
    tests = pair("a", "index", (-0.2, 0.0002), (-0.01, 0.01)) + pair("a", "mean-variance")
    first, paragraph, _ = said(tests)
    assert "than mean-variance" in first
    assert paragraph.endswith("Against index it did better on CVaR, but worse on Sharpe ratio.")
    first, paragraph, reading = said(tests + pair("a", "matched"))
    assert "than its matched baseline" in first
    assert first.endswith("3.50 points a year more, with a turnover of 90% against 45%.")
    assert paragraph.endswith("Against mean-variance it shows no detectable difference.")
    assert "2 comparisons with matched baselines and separately for 4 more" in reading


def test_the_first_strategy_has_the_headline_though_another_did_better():
    first, _, second, _ = said(pair("a", "index") + pair("b", "index", cvar=(-0.01, 0.001)))
    assert ", a lost" in first
    assert second.startswith("In the worst 5% of trading days, b lost 100 bp less")


def test_what_was_not_tested_is_not_called_equal():
    first, paragraph = said(pair("a", "index", (0.1, np.nan), (-0.001, np.nan)))
    assert "10 bp less than index, which cannot be tested;" in first
    assert paragraph == "The Sharpe ratio of a cannot be tested. Too few."
    _, paragraph, _ = said(pair("a", "mean-variance") + pair("a", "index", cvar=(0.1, np.nan)))
    assert paragraph.endswith("shows no detectable difference, with CVaR untested.")


def test_a_strategy_that_could_not_follow_its_rules_says_how_often():
    notices = [Notice(kind, "", strategy="a") for kind in ("infeasible", "delisted", "infeasible")]
    _, paragraph, _ = said(pair("a", "index"), notices)
    assert paragraph.endswith("On 2 dates it could not meet its constraints, and held on.")


def test_without_a_pair_there_is_no_verdict():
    assert said([])[0].startswith("There is no verdict")
