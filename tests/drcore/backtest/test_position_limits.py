"""`max_assets` and `min_position` in a walk and in orders."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, Costs, EqualWeight, Strategy
from drcore.backtest import Account, Latest, Rules, propose
from drcore.backtest.orders import share_orders
from tests.drcore.suite import factor_returns

DATES = pd.bdate_range("2021-03-01", periods=120)
RETURNS = pd.DataFrame(factor_returns(np.random.default_rng(0), 120, 8), DATES).add_prefix("A")


def test_every_strategy_keeps_the_limits_and_cash_does_not_count():
    result = drcore.walk_forward(
        RETURNS.assign(cash=0.0),
        {"cvar": drcore.CVaR(0.8), "variance": drcore.MinVariance()},
        constraints=Constraints(
            upper={"*": 0.3, "cash": 0.5}, max_assets=2, min_position=0.22, max_turnover=0.6
        ),
        window=40,
        rebalance=10,
        cash="cash",
        cost_bps=5,
        universe=pd.DataFrame(
            np.arange(8) != np.arange(120)[:, None] // 15, DATES, RETURNS.columns
        ).assign(cash=True),
    )
    for name in ("cvar", "variance"):
        targets = result.weights[name]
        sizes = targets.drop(columns="cash")
        assert (sizes > 0).sum(axis=1).eq(2).all()
        assert sizes[sizes > 0].min(axis=None) >= 0.22
        assert (targets["cash"] > 0).all()
    assert (result.solves["status"] == "optimal").all()


@pytest.mark.parametrize("limit", [{"max_assets": 2}, {"min_position": 0.35}])
def test_a_halted_holding_keeps_its_place_and_its_successor_waits(limit):
    """A and B are held. B leaves for C on row 3, but is halted until row 5."""
    dates, rows = DATES[:8], np.arange(8)
    result = drcore.walk_forward(
        pd.DataFrame({"A": 0.5 * (rows == 2), "B": 0.0, "C": 0.0}, dates),
        {"s": EqualWeight()},
        constraints=Constraints(**limit),
        window=1,
        rebalance=3,
        lag=0,
        universe=pd.DataFrame({"A": True, "B": rows < 3, "C": True}, dates),
        tradable=pd.DataFrame({"A": True, "B": ~np.isin(rows, [3, 4]), "C": True}, dates),
    )
    bought = result.trades["s"]["C"]
    assert bought[bought.abs() > 1e-12].to_dict() == {dates[5]: pytest.approx(0.5)}


def test_the_band_does_not_keep_one_asset_too_many():
    today = Latest(RETURNS, Rules(window=40, band=0.05, constraints=Constraints(max_assets=2)))
    held = np.array([0.49, 0.49, 0.02, 0, 0, 0, 0, 0])
    assert not today.decide(Strategy(EqualWeight()), held, is_first_purchase=False).in_band


@pytest.mark.parametrize(("side", "shares", "rest"), [(1, 4, 880), (-1, -4, 1100)])
def test_a_least_position_is_rounded_away_from_zero(side, shares, rest):
    account = Account(np.zeros(2), np.array([30.0, 1.0]), cash=1000.0)
    targets = np.array([0.1 * side, 1 - 0.1 * side])
    trades = share_orders(account, targets, Costs().for_assets(range(2)), min_position=0.1)
    assert trades.tolist() == [shares, rest]


def test_orders_are_checked_again_after_rounding():
    today = Latest(
        RETURNS, Rules(window=40, constraints=Constraints(max_assets=2, min_position=0.5))
    )
    account = Account(np.zeros(8), np.full(8, 300.0), cash=1000.0)
    proposal = propose(
        today, "s", Strategy(drcore.CVaR()), account, RETURNS.columns, is_first_purchase=True
    )
    assert "is 30.00% against a min_position of 50.00%" in proposal.notices[0].message
    assert "min_position" in {row["constraint"] for row in proposal.explanation["binding"]}
    assert "upper" not in {row["constraint"] for row in proposal.explanation["binding"]}
