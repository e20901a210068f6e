"""Order fees, short fees and the borrowing spread, by hand."""

import numpy as np
import pandas as pd
import pytest

from drcore import Constraints, Costs, FixedMix, InputError, KinkedUtility, walk_forward
from drcore.backtest.orders import Account, share_orders


def yearly(weights, *rows, costs, rebalance=1, **rules):
    """A fixed mix that is bought at the close before these yearly returns."""
    dates = pd.date_range("2000-12-31", periods=len(rows) + 1, freq="YE")
    returns = pd.DataFrame([[0.0] * len(rows[0]), *rows], dates, list("ABC")[: len(rows[0])])
    mix = {"mix": FixedMix(weights)}
    return walk_forward(returns, mix, window=1, rebalance=rebalance, costs=costs, **rules)


def wealth(result, capital=1000):
    return list(capital * (1 + result.returns["mix"]).cumprod())


def test_each_order_pays_its_fee_in_money_however_the_wealth_has_grown():
    result = yearly({"A": 0.5, "B": 0.5}, [2.0, 0.0], [0.0, 0.0], costs=Costs(0, 5, 1000))
    assert wealth(result) == pytest.approx([1980, 1970])
    assert list(result.order_fees["mix"]) == pytest.approx([10 / 1000, 10 / 1980])
    assert result.costs.equals(result.order_fees)


def test_a_weight_that_is_on_target_needs_no_order():
    rows = [0.1, 0.0, -0.1], [0.2, 0.2, 0.2], [0.0, 0.0, 0.0]
    result = yearly({"A": 0.25, "B": 0.5, "C": 0.25}, *rows[:2], costs=Costs(0, 10, 1000))
    assert (result.trades["mix"] != 0).sum(axis=1).tolist() == [3, 2]
    assert result.trades["mix"].iloc[1].sum() == pytest.approx(-20 / 970)  # nothing is borrowed
    alone = yearly({"A": 1.0}, *rows, costs=Costs(0, 10, 1000))
    assert wealth(alone) == pytest.approx([1089, 1306.8, 1306.8])


def test_a_hedged_pair_that_trades_alone_borrows_its_fees():
    rows = [0.0, 0.5, 0.5], [0.0, 0.0, 0.0]
    result = yearly({"A": 1.0, "B": 0.2, "C": -0.2}, *rows, costs=Costs(0, 10, 1030))
    assert wealth(result, 1030) == pytest.approx([1000, 980])
    assert list(result.trades["mix"].iloc[1]) == pytest.approx([0.0, -0.104, 0.104])


def test_fees_and_rates_by_asset_add_up_and_cash_pays_neither():
    costs = Costs({"A": 100, "*": 200}, 4, 1000)
    result = yearly({"A": 0.4, "B": 0.2}, [0.0, 0.0, 0.0], costs=costs, cash="C")
    assert wealth(result) == pytest.approx([992 / 1.008])


def test_a_forced_sale_is_an_order_too():
    result = yearly({"A": 1.0}, [0.0, 0.0], [np.nan, 0.0], costs=Costs(0, 5, 1000), rebalance=9)
    assert wealth(result) == pytest.approx([995, 990])


def test_the_short_fee_is_on_the_value_at_the_start_of_each_row():
    costs = Costs(short_fee={"B": 0.1, "A": 0.5}, borrow_spread=0.0)
    result = yearly({"A": 1.3, "B": -0.3}, [0.0, 1.0], [0.0, 0.0], costs=costs, rebalance=9)
    assert wealth(result) == pytest.approx([1000 - 300 - 30, 670 - 60])
    assert list(result.financing["mix"]) == pytest.approx([0.03, 60 / 670])
    assert result.metrics["costs_paid"]["mix"] == pytest.approx(0.03 + 60 / 670)


@pytest.mark.parametrize("cash", [None, "C"])
@pytest.mark.parametrize(
    ("weights", "interest"),
    [({"A": 1.5}, -500 * 0.07), ({"A": 0.5}, 500 * 0.05), ({"A": 1.5, "B": -0.5}, 0.0)],
)
def test_only_negative_cash_pays_the_spread(weights, interest, cash):
    costs = Costs(borrow_spread=0.02, short_fee={"C": 0.5})
    result = yearly(weights, [0.0, 0.0, 0.05], costs=costs, risk_free=0.05, cash=cash)
    assert wealth(result) == pytest.approx([1000 + interest])


@pytest.mark.parametrize(("cash", "budget"), [("C", 1.0), (None, None)])
def test_a_cost_aware_strategy_borrows_only_while_it_pays(cash, budget):
    dates = pd.date_range("2000-12-31", periods=4, freq="YE")
    returns = pd.DataFrame({"A": [0.07, 0.04, 0.01, 0.0], "C": 0.02}, dates)
    limits = Constraints(
        {"C": -1.0 if cash else 0.0}, {"A": 2.0, "C": 1.0 if cash else 0.0}, budget
    )
    result = walk_forward(
        returns,
        {"it": KinkedUtility(1.0)},
        window=1,
        rebalance=1,
        constraints=limits,
        cash=cash,
        risk_free=0.02,
        costs=Costs(borrow_spread=0.03),
        cost_aware=True,
    )
    assert list(result.weights["it"]["A"]) == pytest.approx([2.0, 1.0, 0.0])
    assert list(result.solves["objective"]) == pytest.approx([0.14 - 0.05, 0.04, 0.02])


def test_orders_leave_cash_for_their_fees_and_skip_what_is_on_target():
    costs = Costs(order_fee=10, capital=1e6).for_assets(range(3))
    account = Account(np.array([50.0, 30.0, 20.0]), np.full(3, 10.0), 0.0)
    trades = share_orders(account, np.array([0.5, 0.1, 0.4]), costs)
    assert trades[0] == 0
    assert trades.sum() == -2
    assert account.after(trades, costs).cash == pytest.approx(0)


@pytest.mark.parametrize("seed", range(10))
def test_orders_with_fees_never_overdraw(seed):
    rng = np.random.default_rng(seed)
    costs = Costs(rng.uniform(0, 50, 6), 7, 1e4).for_assets(range(6))
    account = Account(rng.integers(0, 40, 6) * 1.0, rng.uniform(2, 200, 6), rng.uniform(0, 500))
    trades = share_orders(account, rng.dirichlet(np.ones(6)), costs, fractional=bool(seed % 2))
    values = trades * account.prices
    cash = account.cash - values.sum() - costs.rates @ abs(values) - 7 * np.count_nonzero(trades)
    assert account.after(trades, costs).cash == pytest.approx(cash, abs=1e-8)
    assert -1e-8 <= cash < 210


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order_fee": 5}, "capital: an order_fee of 5 is money"),
        ({"order_fee": 5, "capital": 1}, "would use up the capital"),
        ({"order_fee": -1}, "order_fee: must be at least 0"),
        ({"short_fee": {"A": 3}}, "so 3% a year is 0.03"),
        ({"borrow_spread": -0.01}, "borrow_spread: must be at least 0"),
    ],
)
def test_costs_that_cannot_be_meant_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Costs(**settings)
