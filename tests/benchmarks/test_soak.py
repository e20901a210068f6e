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


def test_a_ratio_whose_proof_ends_in_cash_has_a_tight_gap(shared):
    """This seed draws the mean over the largest drawdown, long-short, with cash and costs."""
    panel, tally = read_returns(shared / "panels" / "ftse64_daily_prices.csv.gz"), Tally()
    soak_walk([("ftse64", panel)], 209, tally, decisions=1500, sampled=0.001)
    assert tally.failures == []
    assert tally.decisions["ftse64"] > 20
