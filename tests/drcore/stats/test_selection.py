import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import calibration_tails as calibration
from drcore import InputError
from drcore.stats import choose_from_past, deflated_sharpe, overfitting
from drcore.stats.selection import confidence, expected_best


@pytest.fixture
def trials():
    returns = np.random.default_rng(5).normal(0.001, 0.01, (70, 5))
    return pd.DataFrame(returns, pd.bdate_range("2024-01-01", periods=70), list("abcde"))


@pytest.mark.parametrize(("count", "published"), [(100, 0.9004), (46, 0.9505)])
def test_bailey_and_lopez_de_prados_example_is_reproduced(count, published):
    hurdle = expected_best(count, variance=0.5 / 250)
    found = confidence(2.5 / math.sqrt(250), hurdle, periods=1250, skewness=-3, kurtosis=10)
    assert found == pytest.approx(published, abs=5e-5)


def test_the_deflated_ratio_uses_the_best_trials_moments_and_the_spread_of_all(trials):
    rates = pd.Series(np.linspace(0, 0.001, 70), trials.index)
    excess = trials.sub(rates, axis=0)
    ratios = excess.mean() / excess.std()
    best, hurdle = excess[ratios.idxmax()], expected_best(5, ratios.var())
    expected = confidence(ratios.max(), hurdle, 70, stats.skew(best), stats.kurtosis(best) + 3)
    found = deflated_sharpe(trials.assign(cash=rates), 100, rates[::-1])
    assert found.best == best.name
    assert [found.sharpe, found.hurdle, found.probability] == pytest.approx(
        [10 * ratios.max(), 10 * hurdle, expected]
    )


def test_one_trial_has_no_hurdle(trials):
    assert deflated_sharpe(trials["a"], 252).hurdle == 0
    assert deflated_sharpe(trials["a"].tolist(), 252).best == 0


def test_the_logits_are_those_of_a_plain_loop_over_the_splits(trials):
    found, values = overfitting(trials), trials.to_numpy()
    blocks = np.array_split(np.arange(70), 16)
    splits = list(itertools.combinations(range(16), 8))
    assert len(found.logits) == len(splits)
    for at in range(0, len(splits), 37):
        inside = np.isin(np.arange(70), np.concatenate([blocks[each] for each in splits[at]]))
        first, second = (half.mean(0) / half.std(0) for half in (values[inside], values[~inside]))
        share = stats.rankdata(second)[first.argmax()] / 6
        assert found.logits[at] == pytest.approx(math.log(share / (1 - share)), abs=1e-12)
    assert found.probability == pytest.approx(
        np.mean(found.logits < 0) + np.mean(found.logits == 0) / 2
    )


def test_a_trial_that_always_leads_is_never_overfit(trials):
    assert overfitting(trials.assign(a=trials["a"] + 0.05, cash=0.0)).probability == 0


def test_trials_that_differ_by_rounding_tie(trials):
    assert not overfitting(1e-12 * trials.to_numpy() + trials[["a"]].to_numpy()).logits.any()


def test_a_choice_sees_the_past_and_waits_for_the_lag():
    # a leads after two rows. After four, b does: both have the mean 0.5%, but a varies more.
    returns = pd.DataFrame({"a": [3, 4, -2, -3, 5, 6, 7], "b": [-1, 1, 1, 1, 8, 9, 10]}) / 100
    followed = choose_from_past(returns, every=2)
    assert followed["trial"].to_dict() == {3: "a", 4: "a", 5: "b", 6: "b"}
    assert list(followed["return"]) == [-0.03, 0.05, 0.09, 0.10]
    assert list(choose_from_past(returns, every=2, lag=0)["trial"]) == list("aabbb")


def test_later_returns_change_no_earlier_choice(trials):
    changed = trials.copy()
    changed.iloc[30:, 3] += 0.5
    before, after = (choose_from_past(each, every=10)["trial"] for each in (trials, changed))
    first_affected = trials.index[41]
    assert after[after.index < first_affected].equals(before[before.index < first_affected])
    assert set(after[first_affected:]) == {"d"}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: overfitting(t[["a"]]), "two trials or more"),
        (lambda t: overfitting(t[:31]), "32 periods are needed, and there are 31"),
        (lambda t: overfitting(t.assign(b=t["b"][1:])), "b has none for 2024-01-01"),
        (lambda t: overfitting(t[["a", "a"]]), "more than one trial is named a"),
        (lambda t: overfitting(t, t["a"][1:]), "risk_free: it has no value for 2024-01-01"),
        (lambda t: overfitting(t, [0.0, 0.0]), "risk_free: expected one rate or 70"),
        (lambda t: deflated_sharpe(0 * t, 252), "no trial has a Sharpe ratio"),
        (lambda t: choose_from_past(t[::-1], 10), "dates must rise"),
        (lambda t: choose_from_past(t, 69), "71 periods are needed"),
    ],
)
def test_bad_input_is_named(trials, call, message):
    with pytest.raises(InputError, match=message):
        call(trials)


@pytest.mark.parametrize(
    ("count", "correlation", "sharpe", "least", "most"),
    [(1, 0, 0, 0.025, 0.075), (20, 0.9, 0, 0.02, 0.075), (20, 0, 0, 0, 0.05), (20, 0.9, 2, 0.8, 1)],
)
def test_the_deflated_ratio_passes_skill_and_rarely_luck(count, correlation, sharpe, least, most):
    found = calibration.over_sweeps(calibration.deflated, 400, correlation, sharpe, trials=count)
    assert least <= np.mean(found > 0.95) <= most


def test_overfitting_averages_one_half_on_noise_and_little_with_skill():
    # An odd number, so that a rank can be the median. The mean's standard error is 0.025.
    noise = calibration.over_sweeps(calibration.overfit, 80, 0.9, 0, trials=3)
    skill = calibration.over_sweeps(calibration.overfit, 10, 0.9, 1, trials=3)
    assert noise.mean() == pytest.approx(0.5, abs=0.07)
    assert skill.mean() < 0.05
