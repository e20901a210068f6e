import itertools
import math

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from drcore.stats import drawdown, performance


def test_the_first_loss_counts_towards_the_drawdown():
    assert performance([-0.1, 0.75 / 0.9 - 1], 252)["max_drawdown"] == pytest.approx(0.25)


def test_drawdown_keeps_the_labels_and_follows_each_column():
    returns = pd.DataFrame({"A": [1.0, -0.5, 0.5], "B": [-0.2, 0.5, -1.0]}, list("xyz"))
    expected = pd.DataFrame({"A": [0.0, 0.5, 0.25], "B": [0.2, 0.0, 1.0]}, list("xyz"))
    pd.testing.assert_frame_equal(drawdown(returns), expected)
    pd.testing.assert_series_equal(drawdown(returns["A"]), expected["A"])


def test_sortino_averages_the_shortfall_over_all_periods_in_any_order():
    for returns in itertools.permutations([-0.10, 0.02, 0.01, 0.03]):
        assert performance(returns, 1)["sortino"] == pytest.approx(-0.2)


def test_cagr_compounds_half_a_year_to_a_whole_one():
    assert performance([0.006] * 26, 52)["cagr"] == pytest.approx(0.3649, abs=5e-5)


def test_sharpe_is_annualised_by_the_root_of_the_periods():
    # Mean 1%, sample deviation 4%.
    assert performance([-0.03, 0.01, 0.05], 12)["sharpe"] == pytest.approx(0.866, abs=5e-4)


def test_every_metric_matches_a_hand_calculation():
    # Two years. The excess returns are 0.2, -0.3, 0.4 and -0.1.
    cagr = math.sqrt(1.3 * 0.8 * 1.5) - 1
    assert performance([0.3, -0.2, 0.5, 0.0], 2, risk_free=0.1, level=0.5) == pytest.approx(
        {
            "total_return": 0.56,
            "cagr": cagr,
            "volatility": math.sqrt(0.29 / 3 * 2),
            "sharpe": 0.05 / math.sqrt(0.29 / 3) * math.sqrt(2),
            "sortino": 0.05 / math.sqrt(0.10 / 4) * math.sqrt(2),
            "omega": 0.6 / 0.4,
            "var": -0.3,
            "cvar": 0.1,
            "worst_period": 0.2,
            "max_drawdown": 0.2,
            "cdar": 0.1,  # the sums fall 0.2 from a peak once, and the worst half has two dates
            "calmar": cagr / 0.2,
        }
    )


@pytest.mark.parametrize("returns", [[0.001], [0.001] * 50])
def test_a_ratio_without_risk_is_nan(returns):
    undefined = {name for name, value in performance(returns, 252).items() if math.isnan(value)}
    assert undefined - {"volatility"} == {"sharpe", "sortino", "omega", "calmar"}


def test_a_total_loss_is_minus_one_however_it_is_annualised():
    metrics = performance([0.5, -1.0, 0.5], 252)
    assert (metrics["total_return"], metrics["cagr"], metrics["max_drawdown"]) == (-1, -1, 1)


def test_a_series_of_risk_free_returns_is_matched_by_label():
    returns = pd.Series({"jan": 0.03, "feb": 0.01})
    rates = pd.Series({"mar": 0.5, "feb": 0.02, "jan": 0.0})
    assert performance(returns, 12, rates)["omega"] == pytest.approx(3.0)


@pytest.mark.parametrize("measure", [drawdown, lambda returns: performance(returns, 12)])
@pytest.mark.parametrize(
    ("returns", "message"),
    [([0.1, np.nan], "finite number at position 1"), ([-2.0, -3.0], "divide percentages by 100")],
)
def test_returns_that_cannot_be_compounded_are_refused(measure, returns, message):
    with pytest.raises(InputError, match=message):
        measure(returns)


def test_risk_free_returns_of_another_length_are_refused():
    with pytest.raises(InputError, match="risk_free: expected one rate or 3, got 2"):
        performance([0.1, 0.2, 0.3], 12, [0.0, 0.0])
