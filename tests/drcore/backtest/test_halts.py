"""Nothing is bought or sold at a price that was filled in."""

import numpy as np
import pandas as pd
import pytest

import drcore

DATES = pd.bdate_range("2021-03-01", periods=10)


def run(b, halted, *, a=0.0, member_until=10, **rules):
    """Half in A and half in B from row 0. Rows 3 and 6 rebalance."""
    returns = pd.DataFrame({"A": a, "B": b}, DATES)
    rows = np.arange(10)
    return drcore.walk_forward(
        returns,
        {"s": drcore.EqualWeight()},
        **{"window": 1, "rebalance": 3, "lag": 0} | rules,
        universe=pd.DataFrame({"A": True, "B": rows < member_until}, DATES),
        tradable=pd.DataFrame({"A": True, "B": ~np.isin(rows, halted)}, DATES),
    )


@pytest.mark.parametrize("gap", [[0, 0, 0, 0], [0, 0, np.nan, np.nan], [np.nan] * 4])
def test_a_sale_waits_for_the_reopening_and_bears_its_loss(gap):
    result = run([0, 0, *gap, -0.4, 0, 0, 0], [2, 3, 4, 5], member_until=3)
    assert result.metrics["total_return"]["s"] == pytest.approx(-0.2)
    sold = result.trades["s"]["B"].iloc[1:]
    assert sold[sold != 0].to_dict() == {DATES[6]: pytest.approx(-0.3 / 0.8)}
    assert [n.date for n in result.notices if n.kind == "trade-delayed"] == [DATES[3].date()]


def test_the_proceeds_of_a_waiting_sale_are_not_spent_early():
    a = [0, 0, 0, 0, 0.2, 0, 0.1, 0, 0, 0]
    result = run([0] * 5 + [-0.4] + [0] * 4, [3, 4], a=a, member_until=3)
    assert result.metrics["total_return"]["s"] == pytest.approx((0.6 + 0.3) * 1.1 - 1)
    assert result.solves["turnover"][1] == pytest.approx(0.3 / 0.9)


def test_a_purchase_waits_too_and_is_still_the_first():
    result = run([0, 0, 0.5] + [0] * 7, [0, 1], cost_bps=100)
    assert result.trades["s"]["B"][: DATES[1]].tolist() == [0.0]
    assert result.metrics["total_return"]["s"] == pytest.approx(1 / 1.01 - 1, abs=1e-4)
    assert result.metrics["turnover"]["s"] == pytest.approx(0.0, abs=1e-9)


def test_an_asset_that_never_reopens_is_closed_at_its_last_price():
    result = run([0, 0.2, 0, 0, 0] + [np.nan] * 5, range(2, 10), cost_bps=0)
    assert result.metrics["total_return"]["s"] == pytest.approx(0.1)
    assert [n.date for n in result.notices if n.kind == "delisted"] == [DATES[4].date()]
    assert result.trades["s"]["B"][DATES[4]] == pytest.approx(-0.6 / 1.1)


@pytest.mark.parametrize("seed", range(5))
def test_random_halts_never_trade_or_borrow(market, seed):
    tradable = market.notna() & (np.random.default_rng(seed).random(market.shape) > 0.3)
    returns = market.where(tradable, 0.0)
    result = drcore.walk_forward(
        returns, {"s": drcore.CVaR()}, window=20, rebalance=3, tradable=tradable
    )
    trades = result.trades["s"].reindex(market.index, fill_value=0.0)
    assert not trades.to_numpy()[~tradable].any()
    # A second set of books, in money.
    holdings, cash, wealth = np.zeros(4), 1.0, []
    for earned, bought in zip(returns.to_numpy(), trades.to_numpy(), strict=True):
        holdings = holdings * (1 + earned)
        wealth.append(cash + holdings.sum())
        holdings, cash = holdings + bought * wealth[-1], cash - bought.sum() * wealth[-1]
        assert min(cash, *holdings) > -1e-9
    assert result.metrics["total_return"]["s"] == pytest.approx(wealth[-1] - 1)


def test_the_table_must_cover_every_date(market):
    with pytest.raises(drcore.InputError, match="tradable: it has no row for 2020-01-01"):
        drcore.walk_forward(market, {"s": drcore.CVaR()}, window=20, tradable=market[1:] > 0)
