"""A benchmark in a backtest."""

import numpy as np
import pytest

import drcore
from drcore import Constraints, CVaR, InputError, MinVariance, Strategy, scenarios, walk_forward

MIX = [0.4, 0.3, 0.2, 0.1]
RULES = {"window": 50, "rebalance": 30}


def run(market, strategy, benchmark, **rules):
    return walk_forward(market, {"it": strategy}, benchmark=benchmark, **RULES | rules)


@pytest.mark.parametrize("model", [CVaR(0.9), MinVariance()], ids=lambda model: model.name)
def test_each_decision_is_that_of_its_own_window(market, model):
    index, assets = market["D"], market[["A", "B", "C"]]
    limits = Constraints(max_tracking_cvar={0.9: 0.03})
    result = run(assets, Strategy(model, limits, relative=True), index.tz_localize("Asia/Tokyo"))
    for date, weights in result.weights["it"].iterrows():
        window = assets.loc[:date].iloc[-50:]
        alone = drcore.optimize(window, model, limits, benchmark=index, relative=True)
        assert list(weights) == pytest.approx(list(alone.weights), abs=1e-7)


@pytest.mark.parametrize(
    "generator",
    [
        scenarios.Historical(half_life=20),
        scenarios.Filtered(10),
        scenarios.Bootstrap(10, block=3, draws=200),
        scenarios.StudentT(5.0, draws=200),
        scenarios.Historical(stress={"s": scenarios.Stress({"B": -0.3, "*": 0.1}, 0.1)}),
    ],
    ids=lambda generator: generator.name,
)
def test_the_benchmark_is_drawn_with_the_assets(market, generator):
    """Only then does holding the benchmark itself never trail it."""
    strategy = Strategy(CVaR(0.9), scenarios=generator, relative=True)
    result = run(market, strategy, market["B"])
    assert list(result.weights["it"]["B"]) == pytest.approx([1, 1, 1], abs=1e-6)
    assert list(result.solves["objective"]) == pytest.approx([0, 0, 0], abs=1e-8)


@pytest.mark.parametrize("model", [CVaR(0.9), MinVariance()], ids=lambda model: model.name)
def test_what_is_not_invested_tracks_with_the_risk_free_rate(market, model):
    rate = market["A"] * 0 + 0.0004
    strategy = Strategy(model, Constraints(budget=None), relative=True)
    result = run(market, strategy, 0.6 * market["A"] + 0.4 * rate, risk_free=rate)
    assert list(result.weights["it"].iloc[-1]) == pytest.approx([0.6, 0, 0, 0], abs=1e-6)
    assert list(result.solves["objective"]) == pytest.approx([0, 0, 0], abs=1e-10)


def test_a_stress_needs_the_benchmarks_return_only_where_it_is_used(market):
    def stressed(returns, relative=True):
        generator = scenarios.Historical(stress={"s": scenarios.Stress(returns, 0.5)})
        strategy = Strategy(CVaR(0.9), scenarios=generator, relative=relative)
        return run(market, strategy, (market @ MIX).rename("index")).solves["objective"][0]

    crash = dict.fromkeys("ABCD", -0.5)
    assert stressed(crash | {"benchmark": -0.2}) == pytest.approx(0.3)
    assert stressed(crash | {"index": -0.1}) == pytest.approx(0.4)
    with pytest.warns(drcore.InputWarning, match="nothing uses it"):
        assert stressed(crash | {"index": -0.1}, relative=False) == pytest.approx(0.5)
    with pytest.raises(InputError, match="no return for the benchmark"):
        stressed(crash)


def test_the_benchmark_needs_a_return_on_each_row_of_a_window_and_on_no_other(market):
    strategy, index = Strategy(CVaR(), relative=True), market @ MIX
    with pytest.raises(InputError, match=r"deciding on 2020-03-10: benchmark: .* 2020-01-01"):
        run(market, strategy, index[1:])
    assert len(run(market, strategy, index[1:-5], start="2020-03-11").weights) == 3
    with pytest.raises(InputError, match="relative: it needs a benchmark"):
        run(market, strategy, None)
    with pytest.raises(InputError, match="expected a Series of returns by date"):
        run(market, strategy, "A")
    with pytest.raises(InputError, match="Returns are decimal"):
        run(market, strategy, 1000 * index)
    with pytest.warns(drcore.InputWarning, match="returns on 2020-01-08 are not used"):
        run(market.drop(market.index[5]), strategy, index)


def test_later_returns_of_the_benchmark_change_no_decision(market):
    strategy, index = Strategy(CVaR(), relative=True), market @ MIX
    changed = index.where(np.arange(120) < 50, 0.05)
    first, second = (run(market, strategy, each).weights.iloc[0] for each in (index, changed))
    assert first.equals(second)
