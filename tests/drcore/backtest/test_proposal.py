import numpy as np
import pandas as pd
import pytest

from drcore import Constraints, Costs, EqualWeight, Strategy
from drcore.backtest import Account, Latest, Rules, propose
from drcore.backtest.post_trade import broken_limits

EQUAL = Strategy(EqualWeight())


def latest(market, **rules):
    return Latest(market[["A", "B"]], Rules(window=20, **rules))


def test_a_holding_from_outside_is_sold_to_pay_for_whole_shares(market):
    account = Account(np.array([0.0, 0.0, 10.0]), np.array([100.0, 50.0, 100.0]), cash=10.0)
    tickers = pd.Index(["A", "B", "OLD"])
    today = latest(market, costs=Costs(10))
    proposal = propose(today, "equal", EQUAL, account, tickers, is_first_purchase=False)
    assert proposal.positions["trade"].tolist() == [5, 10, -10]
    assert proposal.after.cash == pytest.approx(10 - 0.001 * 2000)
    assert (proposal.status, proposal.explanation["cvar_before"]) == ("optimal", None)


def test_the_shared_constraints_bound_the_orders_and_are_checked_after_them(market):
    account = Account(np.zeros(2), np.array([300.0, 10.0]), cash=1000.0)
    today = latest(market, constraints=Constraints(lower=0.45, upper=0.55))
    proposal = propose(today, "equal", EQUAL, account, pd.Index(["A", "B"]), is_first_purchase=True)
    assert proposal.positions["trade"].tolist() == [1, 50]  # two shares of A would be 60%
    assert "A is 30.00% against 45.00%" in proposal.notices[0].message


def test_any_row_of_the_mandate_is_checked(market):
    decision = latest(market, constraints=Constraints(lower=-1, upper=2)).decide(EQUAL, np.zeros(2))
    gross = decision.mandate.with_kinked_row("gross", np.zeros(2), np.ones(2), 1.5)
    decision = decision._replace(mandate=gross)
    assert not list(broken_limits(decision, np.array([1.2, -0.2])))
    [notice] = broken_limits(decision, np.array([1.3, -0.3]))
    assert "gross is 160.00% against 150.00%" in notice.message
