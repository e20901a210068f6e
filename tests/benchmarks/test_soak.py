"""A slice of the soak: whole walks, every decision certified, and some checked against HiGHS."""

import pytest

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
