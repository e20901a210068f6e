"""Cash with stray weights, and inputs that are not what they are taken for."""

import numpy as np
import pandas as pd
import pytest

from drcore import InputError, stats
from drcore.errors import InputWarning

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.bdate_range("2020-01-01", periods=500)
OURS, THEIRS = (
    pd.Series(draws, DATES) for draws in np.random.default_rng(0).normal(4e-4, 0.01, (2, 500))
)
RATES = {"zero": 0.0, "positive": 1e-4, "varying": pd.Series(np.linspace(0, 2e-4, 500), DATES)}
WITH_RATE = {
    "performance": lambda r, rate: stats.performance(r, 252, rate),
    "sharpe": lambda r, rate: stats.sharpe_test(r, THEIRS, risk_free=rate, method="hac"),
    "sortino": lambda r, rate: stats.paired_bootstrap(
        r, THEIRS, "sortino", periods_per_year=252, risk_free=rate, resamples=99
    ),
    "deflated": lambda r, rate: stats.deflated_sharpe(r, 252, rate),
    "past": lambda r, rate: stats.choose_from_past(r, 100, rate),
}
each_statistic = pytest.mark.parametrize("statistic", WITH_RATE.values(), ids=WITH_RATE)


@pytest.mark.parametrize("rate", RATES.values(), ids=RATES)
@pytest.mark.parametrize("stray", [1e-10, 1e-8])
def test_cash_with_stray_weights_has_no_ratios_and_is_not_tested(rate, stray):
    cash = rate + stray * OURS
    metrics = stats.performance(cash, 252, rate)
    assert np.isnan([metrics[key] for key in ("sharpe", "sortino", "omega", "calmar")]).all()
    for name in ("sharpe", "sortino", "deflated"):
        with pytest.raises(InputError, match=r"no (trial has a )?S\w+ ratio"):
            WITH_RATE[name](cash, rate)
    with pytest.raises(InputError, match="identical"):
        stats.paired_bootstrap(cash, rate + stray * THEIRS, "cvar")
    tail = stats.tail_test(cash, -rate, -rate)
    assert (tail.breaches, tail.note[:17]) == (0, "Nothing is tested")
    assert np.isnan(stats.break_even_cost(cash, THEIRS, 0 * OURS, 0 * OURS, risk_free=rate))


def test_a_small_but_real_position_keeps_its_ratios():
    small, whole = stats.performance(1e-5 * OURS, 252), stats.performance(OURS, 252)
    for key in ("sharpe", "sortino", "omega"):
        assert small[key] == pytest.approx(whole[key])


@pytest.mark.parametrize(
    "labels", [DATES, DATES.to_period("D"), DATES.date, DATES.astype(str), DATES.tz_localize("UTC")]
)
def test_returns_given_newest_first_are_taken_oldest_first(labels):
    newest_first = pd.Series([-0.2, 0.1, 0.3], labels[:3]).iloc[::-1]
    for lost in (stats.drawdown(newest_first), stats.drawdown(newest_first.to_frame())[0]):
        assert list(lost) == pytest.approx([0.2, 0.12, 0.0])
        assert list(lost.index) == list(labels[:3])


@pytest.mark.parametrize("labels", [DATES.date, DATES.astype(str)])
def test_newest_first_dates_as_text_or_pythons_own_get_a_warning_and_a_result(labels):
    table = pd.DataFrame(np.random.default_rng(0).normal(0, 0.01, (len(labels), 3)), labels[::-1])
    judges = (lambda t: stats.deflated_sharpe(t, 252), lambda t: stats.tail_test(t[0], 0.01, 0.02))
    for judge in judges:
        with pytest.warns(InputWarning, match="taken in the order given"):
            result = judge(table)
        assert repr(result) == repr(judge(table.reset_index(drop=True)))


@pytest.mark.parametrize("name", ["performance", "sharpe", "sortino"])
def test_the_order_of_dated_rows_changes_no_statistic(name):
    shuffled, rate = OURS.sample(frac=1.0, random_state=0), RATES["varying"]
    found, expected = WITH_RATE[name](shuffled, rate), WITH_RATE[name](OURS, rate)
    assert found == (pytest.approx(expected) if name == "performance" else expected)


@each_statistic
@pytest.mark.parametrize("yields", [0.04, pd.Series(np.linspace(0.01, 0.05, 500), DATES)])
def test_an_annual_yield_given_as_a_return_is_questioned(statistic, yields):
    with pytest.warns(InputWarning, match="looks like an annual yield"):
        statistic(OURS, yields)


def test_a_high_rate_that_the_assets_keep_up_with_is_not_questioned():
    assert stats.performance(OURS + 0.03, 12, 0.03)["sharpe"] > 0


@each_statistic
@pytest.mark.parametrize("first", [1.0, 100.0])
def test_prices_are_refused(statistic, first):
    with pytest.raises(InputError, match="look like prices"):
        statistic(first * (1 + OURS).cumprod(), 0.0)


def test_prices_are_only_questioned_where_they_may_be_meant():
    with pytest.warns(InputWarning, match="look like prices"):
        stats.drawdown(np.array([100.0, 101.0, 99.0]))
    with pytest.warns(InputWarning, match="look like prices"):
        assert stats.cvar(np.arange(1.0, 101.0)) == pytest.approx(-3.0)


def test_a_tail_share_given_as_a_level_is_questioned():
    with pytest.warns(InputWarning, match=r"write 0\.95"):
        stats.performance(OURS, 252, level=0.05)


@pytest.mark.parametrize(
    "call",
    [
        lambda zoned: stats.sharpe_test(OURS, zoned),
        lambda zoned: stats.sharpe_test(zoned, OURS),
        lambda zoned: stats.paired_bootstrap(OURS.tz_localize("Asia/Tokyo"), zoned, "cvar"),
        lambda zoned: stats.performance(OURS, 252, 0 * zoned),
        lambda zoned: stats.tail_test(OURS, zoned, zoned),
    ],
)
def test_dates_that_differ_by_their_zones_are_named_as_such(call):
    with pytest.raises(InputError, match="time zone America/New_York"):
        call(THEIRS.tz_localize("America/New_York"))
