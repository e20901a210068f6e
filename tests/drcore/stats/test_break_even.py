import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from drcore import InputError
from drcore.stats import break_even_cost, performance

BASELINE = np.random.default_rng(0).normal(0.01, 0.04, 120)
NONE, STEADY = np.zeros(120), np.full(120, 0.5)


def test_the_cost_that_takes_back_a_steady_gain():
    # Growth of 1.001 times the baseline's is undone by 1 - 0.5 * cost = 1 / 1.001.
    ahead = 1.001 * (1 + BASELINE) - 1
    assert break_even_cost(ahead, BASELINE, STEADY, NONE) == pytest.approx(20 / 1.001)


def test_both_pay_and_series_are_matched_by_label():
    random = np.random.default_rng(1)
    ahead = BASELINE + random.normal(0.003, 0.005, 120)
    ours, theirs, cash = random.uniform(0, [[1.0], [0.3], [0.004]], (3, 120))

    def sharpe(returns, traded, bps):
        return performance((1 + returns) * (1 - traded * bps / 1e4) - 1, 12, cash)["sharpe"]

    expected = brentq(lambda bps: sharpe(ahead, ours, bps) - sharpe(BASELINE, theirs, bps), 0, 500)
    *others, rates = (pd.Series(each)[::-1] for each in (BASELINE, ours, theirs, cash))
    assert break_even_cost(pd.Series(ahead), *others, risk_free=rates) == pytest.approx(expected)


def test_a_leader_that_trades_less_is_never_caught():
    assert break_even_cost(BASELINE + 0.001, BASELINE, NONE, STEADY) == math.inf


@pytest.mark.parametrize("returns", [BASELINE - 0.001, BASELINE, NONE])
def test_without_a_lead_before_costs_there_is_none_to_lose(returns):
    assert math.isnan(break_even_cost(returns, BASELINE, NONE, STEADY))


@pytest.mark.parametrize(
    ("traded", "message"), [(STEADY[1:], "each of 120 periods"), (-STEADY, "-0.5 is negative")]
)
def test_unusable_trades_are_refused(traded, message):
    with pytest.raises(InputError, match=f"baseline_traded: .*{message}"):
        break_even_cost(BASELINE, BASELINE, NONE, traded)
