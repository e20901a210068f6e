import numpy as np
import pandas as pd

from drcore import Notice
from drcore.evaluation import verdict


def said(*tests, warnings=()):
    """The verdict on tests given as (strategy, baseline, measure, difference, corrected p)."""
    table = pd.DataFrame(tests, columns=["strategy", "baseline", "measure", "difference", "p"])
    table = table.assign(
        p_adjusted=table["p"], value=0.5 + table["difference"], baseline_value=0.5, note="Too few."
    )
    return verdict(table, warnings)


def test_a_gap_within_chance_is_no_detectable_difference():
    headline, first, _, reading = said(
        ("a", "mean-variance", "sharpe", 0.3, 0.05), ("b", "mean-variance", "sharpe", -0.3, 0.4)
    )
    assert headline == "Against mean-variance: a and b show no detectable difference."
    assert first == (
        "The Sharpe ratio of a is 0.80 to mean-variance's 0.50, a gap within chance (p = 0.050)."
    )
    assert "corrected for 2 comparisons" in reading


def test_a_lower_cvar_is_better_and_a_lower_sharpe_ratio_worse():
    headline, paragraph, _ = said(
        ("a", "equal-weight", "sharpe", 0.1, 0.9),
        ("a", "equal-weight", "cvar", 0.01, 0.01),
        ("a", "mean-variance", "sharpe", -0.2, 0.0002),
        ("a", "mean-variance", "cvar", -0.01, 0.01),
    )
    assert headline == "Against mean-variance: a did better on CVaR, but worse on Sharpe ratio."
    assert paragraph.endswith("for chance (p < 0.001). Against equal-weight it did worse on CVaR.")


def test_less_risk_alone_is_not_passed_off_as_a_victory():
    headline, *_ = said(("a", "index", "sharpe", 0.1, 0.9), ("a", "index", "cvar", -0.01, 0.01))
    assert headline == (
        "Against index: a did better on CVaR. There is no detectable difference in Sharpe ratio."
    )


def test_what_was_not_tested_is_not_called_equal():
    assert said(("a", "mean-variance", "sharpe", 0.1, np.nan)) == [
        "Against mean-variance: a cannot be tested.",
        "The Sharpe ratio of a cannot be tested. Too few.",
    ]


def test_a_measure_that_was_not_tested_is_named_beside_those_that_were():
    headline, *_ = said(("a", "index", "sharpe", 0.1, 0.9), ("a", "index", "cvar", -0.01, np.nan))
    assert headline == "Against index: a shows no detectable difference, with CVaR untested."


def test_another_strategys_sharpe_ratio_does_not_hide_that_one_is_level():
    headline, *_ = said(
        ("a", "index", "sharpe", 0.1, 0.9),
        ("a", "index", "cvar", -0.01, 0.01),
        ("b", "index", "sharpe", 0.4, 0.01),
    )
    assert headline.endswith("There is no detectable difference in Sharpe ratio for a.")


def test_a_strategy_that_could_not_follow_its_rules_says_how_often():
    warnings = [Notice(kind, "", strategy="a") for kind in ("infeasible", "delisted", "infeasible")]
    _, paragraph, _ = said(("a", "index", "sharpe", 0.1, 0.9), warnings=warnings)
    assert paragraph.endswith("On 2 dates it could not meet its constraints, and held on.")


def test_without_a_pair_there_is_no_verdict():
    assert said()[0].startswith("There is no verdict")
