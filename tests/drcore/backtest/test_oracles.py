"""The backtest against two others: skfolio's, and a naive one that counts shares and cash."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from drcore import Constraints, CVaR, MinVariance, walk_forward


def test_without_lag_or_costs_the_cvar_backtest_is_skfolios(sample_returns):
    from skfolio import RiskMeasure
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk

    returns = sample_returns.iloc[-(252 + 12 * 21) :]
    theirs = cross_val_predict(
        MeanRisk(
            risk_measure=RiskMeasure.CVAR, solver="HIGHS", portfolio_params={"weight_drift": True}
        ),
        returns,
        cv=WalkForward(train_size=252, test_size=21),
    )
    ours = walk_forward(returns, {"it": CVaR()}, window=252, rebalance=21, lag=0)
    np.testing.assert_array_equal(ours.returns.index, theirs.observations)
    np.testing.assert_allclose(ours.weights, [fold.weights for fold in theirs], rtol=0, atol=1e-9)
    np.testing.assert_allclose(ours.returns["it"], theirs.returns, rtol=0, atol=1e-10)


def random_prices(rng):
    """Two assets that always trade, and four that list late, delist, do both, or are suspended."""
    prices = 50 * np.exp(rng.normal(0, 0.02, (160, 6)).cumsum(axis=0))
    prices[: rng.integers(1, 90), 2] = np.nan
    prices[rng.integers(40, 160) :, 3] = np.nan
    prices[: rng.integers(1, 40), 4] = prices[rng.integers(80, 160) :, 4] = np.nan
    prices[(pause := rng.integers(40, 120)) : pause + 3, 5] = np.nan
    return pd.DataFrame(prices, pd.bdate_range("2021-01-01", periods=160), list("ABCDEF"))


def least_variance(prices, budget):
    """The closed form, among the assets that have every price."""
    listed = ~np.isnan(prices).any(axis=0)
    returns = prices[1:, listed] / prices[:-1, listed] - 1
    direction = np.linalg.solve(np.cov(returns.T), np.ones(listed.sum()))
    weights = np.zeros(len(listed))
    weights[listed] = budget * direction / direction.sum()
    return weights


def is_due(dates, day, window, rebalance):
    if rebalance == "monthly":
        return dates[day].month != dates[day + 1].month
    if rebalance == "weekly":
        return dates[day].day_name() == "Friday"
    return (day - window) % rebalance == 0


def wealth_after_trading(wealth, held, targets, rate):
    def surplus(after):
        return wealth - after - rate * np.abs(targets * after - held).sum()

    return brentq(surplus, 0, 2 * wealth, xtol=1e-14)


def naive_backtest(table, interest, *, window, expanding, rebalance, lag, rate, budget):
    """By day from the first trade: wealth before trading, and the share of it spent and bought."""
    prices, dates = table.to_numpy(), table.index
    shares, cash, orders, days = np.zeros(table.shape[1]), 1000.0, {}, {}
    for day in range(window, len(dates)):
        price = np.nan_to_num(prices[day])
        cash *= 1 + interest[day]
        wealth, before, fees = cash + shares @ price, shares.copy(), 0.0
        if day + lag + 1 < len(dates) and is_due(dates, day, window, rebalance):
            start = day - window
            listed = ~np.isnan(prices[start : day + 1]).any(axis=0)
            while expanding and start and not np.isnan(prices[start - 1, listed]).any():
                start -= 1
            seen = prices[start : day + 1]
            orders[day + lag] = least_variance(seen, budget)
        if day in orders:
            tradable = ~np.isnan(prices[day - 1] + prices[day])
            targets = np.where(tradable, orders[day], 0.0)
            after = wealth_after_trading(wealth, shares * price, targets, rate)
            shares = np.where(tradable, targets * after / prices[day], 0.0)
            fees += rate * np.abs(shares - before) @ price
        if day + 1 < len(dates):
            ending = np.isnan(prices[day + 1])
            fees += rate * np.abs(shares[ending]) @ price[ending]
            shares[ending] = 0.0
        bought = (shares - before) * price
        cash -= bought.sum() + fees
        if days or day in orders:
            days[dates[day]] = [wealth, fees / wealth, *bought / wealth]
    return pd.DataFrame.from_dict(days, "index", columns=["wealth", "fees", *table.columns])


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("rebalance", ["monthly", "weekly", 1, 7])
@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize("budget", [0.7, 1.0, 1.5])
def test_the_backtest_matches_counting_shares_and_cash(expanding, rebalance, lag, budget):
    rng = np.random.default_rng([expanding, lag, int(10 * budget), *str(rebalance).encode()])
    prices, bps = random_prices(rng), rng.uniform(0, 100)
    interest = rng.uniform(-0.0001, 0.001, len(prices))
    rules = {"rebalance": rebalance, "lag": lag}
    expected = naive_backtest(
        prices, interest, window=20, expanding=expanding, rate=bps / 1e4, budget=budget, **rules
    )
    result = walk_forward(
        prices.pct_change(),
        {"it": MinVariance()},
        constraints=Constraints(lower=-np.inf, upper=np.inf, budget=budget),
        cost_bps=bps,
        risk_free=pd.Series(interest, prices.index),
        **({"window": "expanding", "min_window": 20} if expanding else {"window": 20}),
        **rules,
    )
    assert list(result.returns.index) == list(expected.index[1:])
    earned = expected["wealth"].pct_change().iloc[1:]
    np.testing.assert_allclose(result.returns["it"], earned, rtol=0, atol=1e-10)
    trades = result.trades["it"].reindex(expected.index, fill_value=0.0)
    np.testing.assert_allclose(trades, expected[prices.columns], rtol=0, atol=1e-9)
    assert result.metrics.loc["it", "costs_paid"] == pytest.approx(expected["fees"].sum())
