"""An account's cash: in the band, under a turnover limit, and what it earns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drcore import InfeasibleError
from flows.pipelines import backtest as backtesting
from flows.study import load_study
from tests.flows.pipelines.rebalance.desk import (
    FILE,
    PAPER,
    REAL,
    STORE,
    STUDY,
    amend,
    by_hand,
    facts,
    orders,
    write_holdings,
    write_prices,
    write_study,
)

TWENTY = [f"S{number}" for number in range(20)]


def hold(tickers, shares):
    write_prices(**{ticker: [9, 11, 10] for ticker in tickers})
    write_holdings(**dict.fromkeys(tickers, shares))


@pytest.mark.parametrize(
    ("count", "shares", "cash", "order"),
    [(20, 35, 3000, ("buy", 15)), (10, 100, -1000, ("sell", 10))],
)
def test_a_deposit_is_invested_and_an_overdraft_covered_despite_the_band(
    count, shares, cash, order
):
    hold(TWENTY[:count], shares)
    write_study(f"{REAL}\ncash = {cash}", backtest="band = 0.02")
    assert sorted(orders(outcome := by_hand())) == sorted((*order, name) for name in TWENTY[:count])
    assert facts(outcome)["cash_after"] == 0


def test_a_paper_account_invests_its_dividends_despite_the_band():
    """Each of ten holdings pays out a tenth, and so is one point under its target."""
    bars = {1: "9,8.1,0", 2: "11,9.9,0", 3: "10,9,0", 4: "9,9,1"}
    rows = [f"2021-03-0{day},{name},{bars[day]},0\n" for day in bars for name in TWENTY[:10]]
    header = "date,ticker,close,adj close,dividends,stock splits\n"
    Path("prices.csv").write_text(header + "".join(rows))
    write_study("cash = 9000", backtest="band = 0.02")
    by_hand("2021-03-03")
    assert sorted(orders(by_hand())) == [("buy", 10, name) for name in TWENTY[:10]]


def test_a_deposit_that_the_turnover_limit_cannot_invest_is_named():
    hold(TWENTY, 35)
    write_study(f"{REAL}\ncash = 3000", backtest="band = 0.02")
    amend("constraints.max_turnover = 0.1")
    with pytest.raises(InfeasibleError, match=r"cash is 30\.0%"):
        by_hand()


@pytest.mark.parametrize("with_cash_asset", [False, True])
@pytest.mark.parametrize("is_paper", [False, True])
def test_only_the_first_purchase_is_exempt_from_the_turnover_limit(is_paper, with_cash_asset):
    """A rises, falls and rises again. A turnover of 0.1 buys or sells 20% of the wealth."""
    write_prices(A=[8, 9, 10, 9, 8, 9, 10])

    def rebalance(day, held, cap):
        write_holdings(A=held, cash=1000 - 10 * held)
        data = f"{FILE}\ncash = true" if with_cash_asset else FILE
        write_study(PAPER if is_paper else REAL, data=data, model="cvar")
        amend(f"constraints.max_turnover = 0.1\nconstraints.upper = {{ A = {cap} }}")
        amend("" if with_cash_asset else "constraints.budget = false")
        outcome = by_hand(f"2021-03-{day}")
        return outcome.run.table("positions")["target"]["A"]

    assert rebalance("03", held=0, cap=0.21) == pytest.approx(0.21)
    assert rebalance("05", held=21, cap=1) == pytest.approx(0.0)
    assert rebalance("09", held=0, cap=1) == pytest.approx(0.2)


@pytest.mark.parametrize("week", ["1111100", "1111110"])
@pytest.mark.parametrize("rate", ["0.08", '{ path = "rates.csv", kind = "annual" }'])
@pytest.mark.parametrize(
    ("data", "limit"), [(FILE, "budget = 0.5"), (f"{FILE}\ncash = true", "budget = 1")]
)
def test_a_paper_accounts_cash_earns_what_the_ledger_pays(week, rate, data, limit):
    dates = pd.bdate_range("2021-01-01", "2021-06-10", freq="C", weekmask=week, name="date")
    pd.DataFrame({"A": 10.0}, dates).to_csv("prices.csv")
    days = pd.date_range("2020-12-01", "2021-06-10", name="date")
    pd.DataFrame({"rate": np.linspace(0.02, 0.09, len(days))}, days).to_csv("rates.csv")
    rules = f'risk_free = {rate}\nlag = 0\nrebalance = "quarterly"'
    write_study(f"{PAPER}\nfractional = true", data=data, backtest=rules)
    amend(f"constraints.{limit}")
    by_hand("2021-03-31")
    wealth = 1000 * (1 + backtesting.run(load_study(STUDY), STORE).table("returns")["s"]).cumprod()
    assert wealth.iloc[-1] > 1005
    assert list(by_hand().run.table("record")["wealth"]) == pytest.approx([1000, *wealth], rel=1e-9)
