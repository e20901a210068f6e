import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import calibration_tails as calibration
from drcore import InputError
from drcore.stats import tail_test


def with_breaches(flags, level=0.95):
    """Returns that breach a VaR of 2% where `flags` says."""
    wobble = np.linspace(0, 0.005, len(flags))
    return tail_test(np.where(flags, -0.03, 0.01) + wobble, 0.02, 0.03, level)


def textbook_ratios(flags, rate):
    """Kupiec's and Christoffersen's ratios are G statistics."""

    def g(seen, expected):
        return 2 * sum(n * math.log(n / e) for n, e in zip(seen, expected, strict=True) if n)

    count, periods, pairs = sum(flags), len(flags), np.zeros((2, 2))
    for pair in itertools.pairwise(flags):
        pairs[pair] += 1
    coverage = g([count, periods - count], [periods * rate, periods * (1 - rate)])
    return coverage, g(pairs.flat, stats.contingency.expected_freq(pairs).flat)


def test_p_values_are_those_from_listing_every_sequence():
    rate, sequences = 0.2, list(itertools.product((0, 1), repeat=9))
    coverage, dependence = np.transpose([textbook_ratios(flags, rate) for flags in sequences])
    counts = np.sum(sequences, axis=1)
    chances = rate**counts * (1 - rate) ** (9 - counts)
    for at, flags in enumerate(sequences):
        found = with_breaches(flags, 1 - rate)
        for p, ratio in [
            (found.p_kupiec, coverage),
            (found.p_christoffersen, coverage + dependence),
        ]:
            assert p == pytest.approx(chances[ratio >= ratio[at] - 1e-9].sum())
        if 2 <= counts[at] <= 7:
            peers = dependence[counts == counts[at]]
            assert found.p_independence == pytest.approx(np.mean(peers >= dependence[at] - 1e-9))


def test_a_long_history_agrees_with_the_chi_square():
    flags = (np.random.default_rng(3).random(20_000) < 0.052).astype(int).tolist()
    coverage, dependence = textbook_ratios(flags, 0.05)
    found = with_breaches(flags)
    assert found.p_kupiec == pytest.approx(stats.chi2.sf(coverage, 1), abs=0.02)
    assert found.p_independence == pytest.approx(stats.chi2.sf(dependence, 1), abs=0.04)
    assert found.p_christoffersen == pytest.approx(
        stats.chi2.sf(coverage + dependence, 2), abs=0.02
    )


def test_no_breach_in_a_year_at_99_percent_is_no_evidence():
    # The chi-square gives 0.025 for what happens in 8% of years. Seven breaches are as extreme.
    found = with_breaches([0] * 250, 0.99)
    assert found.p_kupiec == pytest.approx(0.99**250 + stats.binom.sf(6, 250, 0.01))
    assert (found.breaches, found.expected_breaches) == (0, pytest.approx(2.5))
    assert np.isnan([found.p_independence, found.p_shortfall]).all()
    assert "Independence needs 2" in found.note
    assert "needs 10 breaches" in found.note


def test_nothing_but_breaches_is_rejected_with_a_p_value_above_zero():
    found = with_breaches([1] * 500)
    assert 0 < found.p_kupiec == found.p_christoffersen < 1e-9


@pytest.mark.parametrize(("returns", "why"), [([0.01], "one period"), ([0.0] * 99, "do not vary")])
def test_returns_without_risk_are_not_tested(returns, why):
    found = tail_test(returns, 0.0, 0.0)
    assert math.isnan(found.p_kupiec)
    assert why in found.note


def test_a_loss_equal_to_the_var_is_no_breach():
    assert tail_test([-0.02, -(0.1 + 0.2) / 15, -0.021], 0.02, 0.03).breaches == 1


def test_the_shortfall_test_is_one_sided_and_seeded():
    returns = np.random.default_rng(0).normal(0, 0.01, 2000)

    def p(cvar, seed=0):
        return tail_test(returns, 0.01645, cvar, seed=seed).p_shortfall

    assert p(0.018) < 0.01 < p(0.02063) < 0.99 < p(0.03)
    assert p(0.02063) == p(0.02063) != p(0.02063, seed=1)


def test_forecasts_are_matched_by_label():
    returns = pd.Series([-0.03, -0.01, 0.01], pd.bdate_range("2024-01-01", periods=3))
    var = pd.Series([0.04, 0.02, 0.0], returns.index)
    assert tail_test(returns, var[::-1], 0.05).breaches == 0
    with pytest.raises(InputError, match="var: it has no value for 2024-01-01"):
        tail_test(returns, var[1:], 0.05)
    with pytest.raises(InputError, match="dates must rise"):
        tail_test(returns[::-1], var, 0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.01, 0.02], -0.02, -0.03), "positive numbers for losses"),
        (([0.01, 0.02], [0.02] * 3, 0.03), "var: expected one number or 2"),
        (([0.01, math.nan], 0.02, 0.03), "returns: expected a finite number at position 1"),
        (([0.01, 0.02], 0.02, 0.03, 95), "level: must lie strictly between"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        tail_test(*arguments)


def test_true_forecasts_are_rejected_about_once_in_twenty():
    # 600 histories give a standard error of 0.9%. With fewer breaches, exact tests reject less.
    rates = (calibration.tail_p_values(calibration.true_promise, 2500, 0.95, 600) <= 0.05).mean(0)
    assert rates == pytest.approx([0.05] * 4, abs=0.025)


@pytest.mark.parametrize(
    ("world", "test"),
    [
        (calibration.risk_understated, "p_kupiec"),
        (calibration.risk_understated, "p_christoffersen"),
        (calibration.volatility_ignored, "p_independence"),
        (calibration.tail_too_thin, "p_shortfall"),
    ],
)
def test_each_test_finds_the_fault_that_it_is_for(world, test):
    p_values = calibration.tail_p_values(world, 7500, 0.95, 20)
    assert (p_values[:, calibration.P_VALUES.index(test)] <= 0.05).mean() > 0.8
