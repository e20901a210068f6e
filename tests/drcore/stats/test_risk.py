import numpy as np
import pandas as pd
import pytest

from drcore import CVaR, InputError, optimize, walk_forward
from drcore.stats import cvar, performance, value_at_risk


def test_the_boundary_scenario_counts_in_part_in_solver_and_metrics_alike():
    # The tail holds 1.5 of 30 scenarios: (10% + 4% / 2) / 1.5.
    returns = [-0.10, -0.04] + [0.01] * 28
    table = pd.DataFrame({"A": returns * 2}, pd.bdate_range("2020-01-01", periods=60))
    result = walk_forward(table, {"it": CVaR()}, window=30, rebalance=30, lag=0)
    figures = [
        cvar(returns),
        performance(returns, 252)["cvar"],
        optimize(table[:30], CVaR()).objective,
        result.metrics.loc["it", "cvar"],
        result.solves.loc[0, "cvar"],
    ]
    assert figures == pytest.approx([0.08] * 5)
    assert value_at_risk(returns) == 0.04


@pytest.mark.parametrize("probabilities", [None, np.full(100, 0.01)])
@pytest.mark.parametrize("percent", [1, 7, 55, 90, 95, 99])
def test_rounding_does_not_move_a_level_that_falls_on_a_scenario(percent, probabilities):
    returns = -np.arange(1.0, 101.0)
    assert value_at_risk(returns, percent / 100, probabilities) == percent
    assert cvar(returns, percent / 100, probabilities) == pytest.approx((percent + 101) / 2)


@pytest.mark.parametrize("seed", range(20))
def test_cvar_is_the_minimum_of_rockafellar_and_uryasevs_function(seed):
    rng = np.random.default_rng(seed)
    losses = rng.normal(size=rng.integers(1, 40)).round(1)
    counts = rng.multinomial(60, np.full(len(losses), 1 / len(losses)))
    level, chances = rng.uniform(0.01, 0.999), counts / 60
    least = min(z + chances @ np.maximum(losses - z, 0) / (1 - level) for z in losses)
    var = min(z for z in losses if chances[losses <= z].sum() >= level)
    for returns, probabilities in [(-losses, chances), (-losses.repeat(counts), None)]:
        assert cvar(returns, level, probabilities) == pytest.approx(least)
        assert value_at_risk(returns, level, probabilities) == var


def test_probabilities_are_matched_by_label():
    returns = pd.Series({"crash": -0.5, "calm": 0.0})
    assert cvar(returns, 0.9, pd.Series({"calm": 0.99, "crash": 0.01})) == pytest.approx(0.05)
    with pytest.raises(InputError, match="probabilities: it has no value for crash"):
        cvar(returns, 0.9, pd.Series({"calm": 0.99, "crush": 0.01}))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "expected one series"),
        (([[0.1, 0.2]],), "expected one series"),
        (([0.1, np.nan],), "finite number at position 1"),
        (([0.1], 95), "between 0 and 1"),
        (([0.1, 0.2], 0.9, [0.5, 0.4]), "sum to 0.9, not 1"),
        (([0.1, 0.2], 0.9, [1.5, -0.5]), "position 1 is negative"),
        (([0.1, 0.2], 0.9, [1.0]), "one for each of 2"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        cvar(*arguments)
