"""Share orders by hand, and their promises on seeded accounts."""

import numpy as np
import pytest

from drcore import InputError
from drcore.backtest.orders import Account, share_orders
from drcore.problem import CostModel


def orders(shares, prices, cash, targets, rate=0.0, **options):
    account = Account(np.array(shares, float), np.array(prices, float), cash)
    rates = CostModel(np.full(len(prices), rate))
    trades = share_orders(account, np.array(targets, float), rates, **options)
    return trades.tolist(), account.after(trades, rates).cash


def test_cash_of_100_buys_one_share_at_100():
    assert orders([0], [100], 100, [1]) == ([1], 0)


def test_a_cost_makes_that_share_unaffordable():
    assert orders([0], [100], 100, [1], rate=0.001) == ([0], 100)


def test_fractional_shares_invest_all_but_the_cost():
    trades, cash = orders([0, 0], [1, 1], 100_000, [0.6, 0.4], rate=0.001, fractional=True)
    assert trades == pytest.approx([59_940.06, 39_960.04], abs=0.005)
    assert cash == pytest.approx(0, abs=1e-5)


def test_leftover_cash_buys_the_most_underweight_asset():
    # 4.4, 3.3 and 2.3 shares round to 4, 3 and 2, which leaves the price of one more.
    assert orders([0, 0, 0], [100] * 3, 1000, [0.44, 0.33, 0.23]) == ([5, 3, 2], 0)


def test_no_position_is_rounded_up_past_its_bound():
    # 4.6 shares would round to 5, and the leftover cash would buy the fifth too.
    upper = np.array([0.46, 1])
    assert orders([0, 0], [100, 10], 1000, [0.46, 0.54], bounds=(0, upper)) == ([4, 54], 60)
    assert orders([0, 0], [100, 10], 1000, [-0.26, 0.5], bounds=(-0.26, 1))[0] == [-2, 50]
    assert orders([0, 0], [100, 100], 1000, [0.7, 0.3], bounds=(0, 0.7)) == ([7, 3], 0)


def test_cash_that_the_targets_leave_is_kept():
    assert orders([0], [10], 1000, [0.5]) == ([50], 500)


def test_a_dropped_sale_shrinks_the_purchase_that_it_would_have_paid_for():
    trades, cash = orders([35, 60, 5], [10] * 3, 0, [0.33, 0.4, 0.27], min_trade=50)
    assert (trades, cash) == ([0, -21, 21], 0)  # the 2 shares unsold are shared by the others


def test_an_unwanted_position_is_closed_however_small():
    assert orders([0.37, 10], [10, 10], 0, [0, 1], min_trade=50)[0] == [-0.37, 0]


@pytest.mark.parametrize("fractional", [False, True])
def test_orders_keep_their_promises(fractional):
    for seed in range(150):
        rng = np.random.default_rng(seed)
        count = rng.integers(1, 25)
        prices = 10 ** rng.uniform(-1, 3, count)
        shares = np.round(
            rng.uniform(0, 5000, count) / prices * rng.integers(2, size=count), seed % 2
        )
        targets = rng.dirichlet(np.ones(count)) * (np.arange(count) != 1)
        targets /= targets.sum()
        least, rate = rng.choice([0, 200]), rng.choice([0, 0.002])
        options = {"rate": rate, "min_trade": least, "fractional": fractional}
        trades, cash = orders(shares, prices, rng.uniform(1, 20_000), targets, **options)
        trades, kept = np.array(trades), targets > 0
        values = (shares + trades) * prices
        assert cash >= -1e-6, seed
        assert (values >= -1e-9).all(), seed
        assert (np.abs(trades * prices)[kept & (trades != 0)] >= least - 1e-9).all(), seed
        assert fractional or (trades[kept] % 1 == 0).all(), seed
        if not least:
            short = targets * (values.sum() + cash) - values
            lots = prices * (1e-6 if fractional else 1)
            assert not ((short > lots) & (lots * (1 + rate) < cash)).any(), seed
            assert np.abs(short).max() <= 2 * lots.max() + 1e-4, seed


@pytest.mark.parametrize(
    ("cash", "target", "message"), [(0, 1, "nothing to invest"), (100, 1.5, "never borrow")]
)
def test_an_account_that_cannot_follow_the_targets_is_refused(cash, target, message):
    with pytest.raises(InputError, match=message):
        orders([0], [10], cash, [target])
