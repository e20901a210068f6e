"""A slice of the soak: whole walks, every decision certified, and some checked against HiGHS."""

import pytest

from benchmarks.panels import read_returns
from benchmarks.soak.markets import awkward_markets
from benchmarks.soak.run import Tally, soak_walk

MARKETS = awkward_markets()


@pytest.mark.parametrize("market", ["sample", *MARKETS])
def test_every_decision_is_proven_without_a_fallback(market, sample_returns):
    panel, tally = MARKETS.get(market, sample_returns), Tally()
    first = 100 * ["sample", *MARKETS].index(market)
    for seed in range(first, first + 16):
        soak_walk([(market, panel)], seed, tally, decisions=30, sampled=0.03)
    assert tally.failures == []
    assert tally.decisions[market] > 200
    assert tally.compared > 0


@pytest.mark.parametrize(
    "seed",
    [209, 100149, 100727],
    ids=["drawdown, proven in cash", "Sharpe, flat beside its root", "Sortino, nearly all cash"],
)
def test_ratios_that_are_hard_to_prove_have_a_tight_gap(shared, seed):
    panel, tally = read_returns(shared / "panels" / "ftse64_daily_prices.csv.gz"), Tally()
    soak_walk([("ftse64", panel)], seed, tally, decisions=1500, sampled=0.001)
    assert tally.failures == []
    assert tally.decisions["ftse64"] > 20


def test_a_descent_that_rounding_ends_keeps_its_best_point(sample_returns):
    """This seed draws the semivariance of 30 rows, long-short with cash, whose least is zero."""
    tally = Tally()
    soak_walk([("sample", sample_returns)], 5078, tally, decisions=1500, sampled=0.001)
    assert tally.failures == []
    assert tally.decisions["sample"] > 20
