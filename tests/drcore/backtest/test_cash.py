"""Cash is an account: the objective, the ledger, the band and the turnover limit agree on it."""

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, Strategy, walk_forward
from drcore.backtest import Latest, Rules
from drcore.scenarios import Bootstrap, Filtered, Historical, StudentT

EQUAL = drcore.EqualWeight()
ONLY_CASH = Constraints(upper=0.0, budget=None)


def still(rows, assets):
    return pd.DataFrame(0.0, pd.bdate_range("2021-03-01", periods=rows), list(assets))


def expected_of_cash(returns, risk_free):
    result = walk_forward(
        returns, {"s": EQUAL}, window=15, rebalance=1, constraints=ONLY_CASH, risk_free=risk_free
    )
    return result.solves.set_index("date")["mean"]


def test_nothing_is_borrowed_at_eight_percent_to_earn_three():
    returns = still(120, "A") + 0.03 / 252 + np.resize([0.005, -0.005], (120, 1))
    limits = Constraints(budget=None, upper=2.0)
    rules = {"window": 60, "constraints": limits}
    models = {"s": drcore.MeanVariance(1.0)}
    assert (walk_forward(returns, models, **rules).weights.to_numpy() > 1.99).all()
    result = walk_forward(returns, models, risk_free=0.08, **rules)
    assert not result.weights.to_numpy().any()
    assert result.solves["mean"].to_numpy() == pytest.approx(result.returns["s"].iloc[0])


@pytest.mark.parametrize(
    "generator",
    [
        Historical(),
        Historical(half_life=20, stress={"crash": {"returns": {"*": -0.3}, "probability": 0.01}}),
        Filtered(),
        StudentT(draws=100),
        Bootstrap(horizon=10, draws=100),
    ],
)
def test_a_cash_column_earns_the_present_rate_in_every_scenario(market, generator):
    rates = pd.Series(np.where(np.arange(120) < 110, 1e-4, 4e-6), market.index)
    strategy = Strategy(drcore.CVaR(), scenarios=generator)
    rules = {"window": 100, "rebalance": "monthly", "risk_free": rates}
    latest = Latest(market.assign(bank=rates), Rules(cash="bank", **rules))
    drawn = latest.decide(strategy, np.zeros(5)).scenarios.returns
    assert drawn[:, 4] == pytest.approx((1 + 4e-6) ** strategy.horizon - 1, rel=1e-12)
    without = Latest(market, Rules(**rules)).decide(strategy, np.zeros(4)).scenarios.returns
    assert drawn[:, :4] == pytest.approx(without, abs=1e-12)


def test_shrinkage_gives_cash_no_risk(market):
    model, rules = {"s": drcore.MeanVariance(0.01, "ledoit-wolf")}, {"window": 60}
    column = walk_forward(market.assign(bank=0.0), model, cash="bank", **rules).weights["s"]
    account = walk_forward(market, model, constraints=Constraints(budget=None), **rules).weights[
        "s"
    ]
    assert column["bank"].between(0.5, 1.0).all()
    assert column[market.columns].to_numpy() == pytest.approx(account.to_numpy(), abs=1e-8)


def test_an_asset_that_is_only_named_cash_is_risky_and_pays_costs(market):
    named, plain = (
        walk_forward(returns, {"s": drcore.CVaR()}, window=60, cost_bps=20)
        for returns in (market.rename(columns={"D": "cash"}), market)
    )
    assert named.returns.equals(plain.returns)
    assert named.costs["s"].to_numpy() == pytest.approx(0.002 * named.traded["s"].to_numpy())
    assert named.traded["s"].sum() == pytest.approx(named.trades.abs().to_numpy().sum())


def test_a_decision_knows_the_rate_of_its_own_row_and_no_later_one(market):
    rates = pd.Series(np.where(np.arange(120) < 63, 2e-4, 1e-5), market.index)
    expected = expected_of_cash(market, rates)
    assert expected.to_numpy() == pytest.approx(rates[expected.index].to_numpy())


def test_a_weekends_interest_is_not_expected_of_every_row(market):
    days = market.index.to_series().diff().dt.days.fillna(1)
    expected = expected_of_cash(market, 1e-4 * days)
    assert expected.to_numpy() == pytest.approx(1e-4 * 7 / 5, rel=0.04)


def test_rates_that_start_after_the_first_decision_are_not_read_ahead(market):
    with pytest.warns(drcore.InputWarning, match="no return up to 2020-01-21"):
        expected = expected_of_cash(market, pd.Series(1e-4, market.index[16:]))
    assert expected.iloc[:3].tolist() == pytest.approx([0.0, 0.0, 1e-4])


@pytest.mark.parametrize("cash", [None, "bank"])
def test_only_the_first_purchase_is_exempt_from_the_turnover_limit(cash):
    # With a window of one row, the model wants all of A after a gain, and none after a loss.
    signs = [-1, 1, *[-1] * 7, 1, 1, 0]
    returns = still(12, ["A"] if cash is None else ["A", cash]).assign(A=1e-4 * np.array(signs))
    limits = Constraints(budget=None if cash is None else 1.0, max_turnover=0.1)
    model = drcore.KinkedUtility()
    result = walk_forward(
        returns, {"s": model}, window=1, rebalance=1, lag=0, constraints=limits, cash=cash
    )
    held = [0, 1, 0.8, 0.6, 0.4, 0.2, 0, 0, 0, 0.2, 0.4]
    assert result.weights["s"]["A"].tolist() == pytest.approx(held, abs=1e-3)
    later = [0, 0, 0.1, 0.1, 0.1, 0.1, 0.1, 0, 0, 0.1, 0.1]
    assert result.turnover["s"].tolist() == pytest.approx(later, abs=1e-3)
    assert result.solves["turnover"].sum() == pytest.approx(0.5 + 0.7, abs=1e-3)
    years = 11 / result.periods_per_year
    assert result.metrics["turnover"]["s"] * years == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize(
    ("count", "weight", "in_band"), [(20, 0.035, False), (10, 0.1111, False), (10, 0.099, True)]
)
def test_cash_off_its_target_is_outside_the_band(count, weight, in_band):
    latest = Latest(still(5, range(count)), Rules(window=5, rebalance=1, band=0.02))
    assert latest.decide(Strategy(EQUAL), np.full(count, weight)).in_band is in_band


@pytest.mark.parametrize(("weight", "cash"), [(0.035, "30.0%"), (0.065, "-30.0%")])
def test_cash_that_the_turnover_limit_cannot_absorb_is_named(weight, cash):
    latest = Latest(still(5, range(20)), Rules(window=5, rebalance=1))
    with pytest.raises(drcore.InfeasibleError, match=f"cash is {cash} .* at least 0.15, above"):
        latest.decide(Strategy(EQUAL, Constraints(max_turnover=0.1)), np.full(20, weight))
    enough = latest.decide(Strategy(EQUAL, Constraints(max_turnover=0.15)), np.full(20, weight))
    assert enough.targets == pytest.approx(0.05)


@pytest.mark.parametrize("method", ["auto", "interior-point"])
def test_an_all_cash_portfolio_holds_no_stray_weights(market, method):
    strategies = {"s": Strategy(drcore.CVaR(), method=method)}
    result = walk_forward(market.assign(bank=0.0), strategies, window=60, cash="bank")
    assert not result.weights["s"][market.columns].to_numpy().any()
    assert np.isnan(result.metrics["sharpe"]["s"])
