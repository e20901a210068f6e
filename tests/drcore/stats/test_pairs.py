from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration_pairs import MARKETS, rates
from drcore import InputError, KinkedUtility, MeanVariance, MinVariance
from drcore.stats import cvar, paired_bootstrap, performance, romano_wolf, sharpe_test


def portfolios(periods=400, count=2, seed=0):
    random = np.random.default_rng(seed)
    common = random.standard_t(6, periods)
    return 0.005 + 0.03 * common + 0.01 * random.standard_t(6, (count, periods))


@pytest.mark.parametrize(
    ("funds", "classical", "hac", "block", "bootstrap"),
    [("mutual", 3.9, 6.3, 4, 0.092), ("hedge", 1.0, 14.7, 6, 0.294)],
)
def test_ledoit_and_wolfs_table_3_is_reproduced(shared, funds, classical, hac, block, bootstrap):
    table = pd.read_csv(shared / f"published/lw_{funds}_funds.csv") / 100
    pair = table["V1"], table["V2"]
    assert round(100 * sharpe_test(*pair, method="jobson-korkie").p_value, 1) == classical
    assert round(100 * sharpe_test(*pair, method="hac").p_value, 1) == hac
    # Theirs comes from 4,999 resamples, and has a sampling error too.
    error = np.sqrt(bootstrap * (1 - bootstrap) * (1 / 4999 + 1 / 49_999))
    found = sharpe_test(*pair, block=block, resamples=49_999).p_value
    assert found == pytest.approx(bootstrap, abs=3 * error)


def test_standard_errors_match_the_formula_for_independent_normal_returns():
    # Sharpe ratios 0.5 and 0.25, uncorrelated: n * variance = 2 + (0.25 + 0.0625) / 2.
    ours, theirs = np.random.default_rng(1).normal([[0.01], [0.005]], 0.02, (2, 40_000))
    for method in ("bootstrap", "hac", "jobson-korkie"):
        found = sharpe_test(ours, theirs, method=method, periods_per_year=4, resamples=19)
        assert found.standard_error == pytest.approx(2 * np.sqrt(2.15625 / 40_000), rel=0.03)


def sortino(returns):
    return returns.mean() / np.sqrt(np.mean(np.minimum(returns, 0) ** 2))


@pytest.mark.parametrize(
    ("measure", "direct"),
    [
        ("sortino", sortino),
        ("cvar", cvar),
        (MeanVariance(0.05), lambda returns: returns.mean() - returns.var() / 0.05),
        (KinkedUtility(), lambda returns: np.minimum(returns, 2.25 * returns).mean() / 2.25),
    ],
)
def test_the_standard_error_is_the_spread_of_plainly_recomputed_resamples(measure, direct):
    ours, theirs = portfolios(2000)
    starts = np.random.default_rng(2).integers(2000, size=(1500, 200, 1))
    rows = (starts + np.arange(10)).reshape(1500, -1) % 2000
    spread = np.std([direct(ours[each]) - direct(theirs[each]) for each in rows])
    found = paired_bootstrap(ours, theirs, measure, block=10, resamples=999)
    assert found.difference == pytest.approx(direct(ours) - direct(theirs))
    assert found.standard_error == pytest.approx(spread, rel=0.07)
    assert found.high - found.low == pytest.approx(2 * 1.96 * spread, rel=0.12)


def test_ratios_are_those_of_the_metrics():
    ours, theirs = portfolios()
    terms = {"periods_per_year": 12, "risk_free": np.linspace(0, 0.004, 400)}
    expected = performance(ours, **terms)
    assert sharpe_test(ours, theirs, **terms).value == pytest.approx(expected["sharpe"])
    found = paired_bootstrap(theirs, ours, "sortino", **terms)
    assert found.baseline_value == pytest.approx(expected["sortino"])


def test_tests_keep_their_level_under_fat_tails_and_clustering():
    # Three standard errors of 300 trials are 3.8 points.
    found = rates(MARKETS["360 months"], "same", trials=300, resamples=199, paths=1)
    assert len(found) == 7
    assert found["rejects"].between(0.012, 0.088).all(), found


def test_a_true_difference_is_found_and_covered():
    better = rates(MARKETS["360 months"], "better", trials=100, resamples=199, paths=100)
    calmer = rates(MARKETS["360 months"], "calmer", trials=100, resamples=199, paths=100)
    assert better["rejects"].drop("CVaR").min() > 0.4
    assert calmer["rejects"]["CVaR"] > 0.7
    assert ((better["covers"] + calmer["covers"]) / 2).min() > 0.904  # three standard errors


def test_a_difference_in_cvar_is_seen_and_covered_through_crises():
    market = MARKETS["2,520 days, random crises"]
    found = rates(market, "calmer", 200, resamples=99, paths=200, tests=["CVaR"]).loc["CVaR"]
    assert found["rejects"] > 0.85
    assert found["covers"] > 0.89  # two standard errors below 93%


def test_cash_is_told_from_shares_though_one_crash_makes_the_whole_tail():
    shares = np.random.default_rng(0).normal(0.0004, 0.005, 1000)
    shares[500:530] *= 20
    found = paired_bootstrap(np.full(1000, 1e-4), shares, "cvar")
    assert found.p_value < 0.001
    assert found.low < -1e-4 - cvar(shares) < found.high < 0


def test_the_interval_holds_where_the_certainty_equivalent_sits_on_the_kink():
    # For normal returns the mean utility is zero at a mean of 0.3227 deviations. Below the kink
    # the sure return is the mean utility over 2.25.
    random, model = np.random.default_rng(3), KinkedUtility()
    shocks = 0.02 * random.standard_normal(2_000_000)
    utility = [np.minimum(shocks + m, 2.25 * (shocks + m)).mean() for m in (0.0075, 0.0055)]
    assert utility[0] > 0 > utility[1]
    truth, covered = utility[0] - utility[1] / 2.25, 0
    for seed in range(200):
        common, *own = 0.02 * random.standard_normal((3, 360))
        pair = np.sqrt(0.9) * common + np.sqrt(0.1) * np.array(own) + [[0.0075], [0.0055]]
        found = paired_bootstrap(*pair, model, resamples=199, seed=seed)
        covered += found.low <= truth <= found.high
    assert 0.904 < covered / 200 < 0.996


def test_the_interval_leaves_out_zero_just_when_the_test_rejects():
    ours, theirs = portfolios()
    tests = [sharpe_test(ours + x, theirs, resamples=199) for x in np.linspace(-3e-3, 3e-3, 60)]
    rejected = [test.p_value <= 0.05 for test in tests]
    assert rejected == [not test.low <= 0 <= test.high for test in tests]
    assert 0 < sum(rejected) < 60


def test_the_seed_decides_the_result_and_swapping_only_turns_the_sign():
    ours, theirs = portfolios()
    found, swapped = sharpe_test(ours, theirs), sharpe_test(theirs, ours)
    assert found == sharpe_test(ours, theirs) != sharpe_test(ours, theirs, seed=1)
    assert (swapped.p_value, -swapped.high) == pytest.approx((found.p_value, found.low))


def test_series_are_matched_by_label():
    ours, theirs, cash = (pd.Series(each) for each in portfolios(count=3))
    expected = sharpe_test(ours, theirs, risk_free=cash / 100)
    assert sharpe_test(ours, theirs[::-1], risk_free=cash[::-1] / 100) == expected


def test_repeating_a_test_costs_nothing_and_independent_tests_cost_what_sidak_says():
    ours, theirs = portfolios()
    test = sharpe_test(ours + 0.002, theirs)
    assert 0.002 < test.p_value < 0.1
    assert romano_wolf([test] * 5) == [test.p_value] * 5
    weak = [sharpe_test(ours, theirs, seed=seed) for seed in range(1, 5)]
    first, *others = romano_wolf([test, *weak])
    assert first == pytest.approx(1 - (1 - test.p_value) ** 5, rel=0.1)
    assert all(each >= max(first, w.p_value) for each, w in zip(others, weak, strict=True))


def test_a_clear_difference_survives_more_tests_than_resamples():
    baseline, *others = portfolios(count=151)
    others[0] = others[0] + 0.01
    tests = [paired_bootstrap(each, baseline, "sortino", resamples=99) for each in others]
    clear, *rest = romano_wolf(tests)
    assert clear <= 0.05 < min(rest)


def test_one_test_with_wild_errors_does_not_drown_another():
    ours, theirs = portfolios()
    clear, weak = sharpe_test(ours + 0.004, theirs), sharpe_test(ours, theirs, seed=1)
    wild = replace(weak, _sizes=20 * weak._sizes)
    assert romano_wolf([clear, wild])[0] < 0.01


A, B = portfolios()
ONE_DAY_APART = A + 0.01 * (np.arange(400) == 7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sharpe_test(A, B[1:]), "baseline: it has 399 periods, and returns has 400"),
        (lambda: sharpe_test(pd.Series(A[1:]), pd.Series(B)), "baseline: it has 400 periods"),
        (lambda: sharpe_test(pd.Series(A), pd.Series(B)[1:]), "baseline: it has no value for 0"),
        (lambda: sharpe_test(A, np.append(B[1:], np.nan)), "baseline: .* at position 399"),
        (lambda: sharpe_test(100 * A, 100 * B), "divide percentages by 100"),
        (lambda: sharpe_test(A[:23], B[:23]), "there are 23, and it takes 24"),
        (lambda: sharpe_test(A, A + 1e-12), "identical"),
        (lambda: sharpe_test(A, A / 2), "the difference has no variance"),
        (lambda: sharpe_test(A, np.full(400, 0.001)), "one series has no variance"),
        (lambda: sharpe_test(A, B, risk_free=[0.0, 0.0]), "risk_free: expected one rate or 400"),
        (lambda: sharpe_test(A, B, method="hak"), "Did you mean 'hac'"),
        (lambda: sharpe_test(A, B, block=101), "Use at most 100"),
        (lambda: sharpe_test(A, B, resamples=5), "resamples: .* from 19 up"),
        (lambda: sharpe_test(A, B, seed=-1), "seed: "),
        (lambda: paired_bootstrap(A, np.abs(B), "sortino"), "too few losses"),
        (lambda: paired_bootstrap(A, B, "cvar", level=0.99), "it takes 1000"),
        (lambda: paired_bootstrap(A, B, "omega"), "measure: 'omega' is not one of"),
        (lambda: paired_bootstrap(A, B, MinVariance()), "has no certainty equivalent"),
        (lambda: paired_bootstrap(A, B, KinkedUtility(0.0, 0.0)), "no variance"),
        (lambda: paired_bootstrap(A, ONE_DAY_APART, KinkedUtility()), "rests on too few periods"),
        (lambda: romano_wolf([sharpe_test(A, B, method="hac")]), "expected bootstrap tests"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_cannot_be_tested_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
