import numpy as np
import pytest

from drcore.backtest.ledger import Ledger
from drcore.problem import CostModel


def opened(targets, *returns, cost=0.0, risk_free=0.0):
    """An account that buys the targets on row 0. The returns are those of the rows after it."""
    table = np.array([np.zeros(len(targets)), *returns])
    ledger = Ledger(
        table, np.full(len(table), risk_free), CostModel(np.full(len(targets), cost)), 0
    )
    ledger.trade(np.array(targets))
    return ledger


def test_holdings_drift_between_trades():
    ledger = opened([0.5, 0.5], [0.5, 0.0], [0.0, 0.5])
    ledger.advance(2)
    assert np.prod(1 + ledger.earned) == pytest.approx(1.5)


def test_going_from_sixty_forty_back_to_half_each_trades_a_fifth():
    ledger = opened([0.5, 0.5], [0.2, -0.2])
    ledger.advance(1)
    assert ledger.weights == pytest.approx([0.6, 0.4])
    assert ledger.trade(np.array([0.5, 0.5])).bought == pytest.approx([-0.1, 0.1])


def test_the_first_purchase_pays_for_itself_on_the_value_bought():
    (trade,) = opened([0.6, 0.4], cost=0.001).trades
    assert 100_000 * trade.bought.sum() == pytest.approx(99_900.10, abs=0.005)
    assert 100_000 * trade.cost == pytest.approx(99.90, abs=0.005)


def test_the_cash_leg_is_free_and_earns_the_risk_free_rate():
    ledger = opened([0.5], [0.0], cost=0.02, risk_free=0.1)
    ledger.advance(1)
    assert ledger.earned[1] == pytest.approx(1.05 / 1.01 - 1)


@pytest.mark.parametrize("seed", range(20))
def test_a_trade_reaches_its_targets_and_costs_the_rate_on_what_it_trades(seed):
    rng = np.random.default_rng(seed)
    ledger = opened(rng.normal(0.1, 0.3, 8), np.zeros(8), cost=0.05)
    ledger.advance(1)
    # Targets so near the holdings that the cost turns some purchases into sales.
    targets = ledger.weights * rng.uniform(1.0, 1.03, 8) + np.eye(8)[0] * 0.3
    trade = ledger.trade(targets)
    assert trade.cost == pytest.approx(0.05 * np.abs(trade.bought).sum(), rel=1e-12)
    assert ledger.weights == pytest.approx(targets, rel=1e-12)


@pytest.mark.parametrize("weight", [1.0, 1.0 - 1e-12, 2.0])
def test_a_total_loss_stops_the_account_even_if_rounding_leaves_a_crumb(weight):
    ledger = opened([weight], [-1.0], [0.1])
    assert not ledger.advance(2)
    assert ledger.row == 1
