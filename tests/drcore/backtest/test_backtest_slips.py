"""What may be meant is used as given, with a warning and a notice."""

import warnings

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, Strategy
from drcore.backtest import Latest, Rules
from drcore.scenarios import Historical

CVAR = drcore.CVaR()
BANK_RUN = Historical(stress={"run": {"returns": {"*": 0, "D": -0.1}, "probability": 0.01}})


def run(returns, strategy=CVAR, **rules):
    return drcore.walk_forward(returns, {"s": strategy}, **{"window": 60} | rules)


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda r: run(r, risk_free=pd.Series(0.04, r.index)), "annual yield"),
        (lambda r: run(r, window=3), "3 rows for 4 assets"),
        (lambda r: run(r, constraints=Constraints(budget=0)), "budget is 0"),
        (lambda r: run(r, cash="D", risk_free=0.2), "D earns risk_free"),
        (
            lambda r: run(r.assign(D=0.0), Strategy(CVAR, scenarios=BANK_RUN), cash="D"),
            "-0.1 is not used",
        ),
        (
            lambda r: run(
                r, Strategy(CVAR, Constraints(max_turnover=0.5)), constraints=Constraints(upper=0.3)
            ),
            "not held to the shared upper",
        ),
        (
            lambda r: run(
                r.set_axis(pd.date_range("2000-01-31", periods=120, freq="ME")), rebalance="daily"
            ),
            "rebalanced monthly",
        ),
    ],
)
def test_a_likely_slip_is_a_warning_and_a_notice(market, slip, message):
    with pytest.warns(drcore.InputWarning, match=message) as caught:
        result = slip(market)
    (notice,) = result.notices
    assert notice.message == str(caught[0].message)


@pytest.mark.parametrize("price", [0.8, 50.0])
def test_a_column_of_prices_among_returns_is_refused(market, price):
    with pytest.raises(drcore.InputError, match=r"values of B .* look like prices"):
        run(market.assign(B=price * (1 + market["B"]).cumprod()))


def test_ordinary_settings_are_not_questioned(market):
    own = Strategy(CVAR, Constraints(upper=0.5, max_turnover=0.5))
    rates = pd.Series(0.15 / 252, market.index)
    with warnings.catch_warnings(action="error"):
        result = run(market, own, constraints=Constraints(upper=0.3), risk_free=rates)
    assert not result.notices


def test_a_tail_share_given_as_the_level_is_questioned(market):
    with pytest.warns(drcore.InputWarning, match="write 0.95"):
        run(market, level=0.05)


def test_a_solves_notice_is_kept_with_its_strategy_and_dates(market):
    noise = np.random.default_rng(1).normal(0, 1e-9, len(market))
    free = Constraints(lower=-np.inf, upper=np.inf)
    result = run(market.assign(D=market["A"] + noise), drcore.MinVariance(), constraints=free)
    (notice,) = result.notices
    assert (notice.kind, notice.strategy, str(notice.date)) == ("near-twins", "s", "2020-03-31")
    assert notice.message.endswith("The same happened on 2020-04-30, 2020-05-29.")


def test_a_live_decision_names_a_short_window(market):
    decision = Latest(market, Rules(window=3, rebalance=1)).decide(Strategy(CVAR), np.zeros(4))
    assert [notice.kind for notice in decision.notices] == ["short-window"]
