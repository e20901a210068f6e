"""The paper account from run to run."""

import os
from pathlib import Path

import pandas as pd
import pytest

from drcore import InputError
from tests.flows.pipelines.rebalance.desk import (
    FILE,
    REAL,
    by_hand,
    facts,
    orders,
    warnings,
    write_holdings,
    write_prices,
    write_study,
)

YAHOO = 'source = "yahoo"\ntickers = ["A"]'


def record(outcome):
    return list(outcome.run.table("record")["wealth"])


def trade(yahoo, *closes, **events):
    dates = pd.bdate_range("2021-03-01", periods=len(closes))
    yahoo.trade("A", pd.Series(closes, dates, dtype=float), **events)


def test_shares_split_and_dividends_are_paid_in_cash(yahoo):
    # 10 shares become 20, which are then paid 3 each.
    trade(yahoo, 99, 101, 100, 51, 48, splits={"2021-03-04": 2}, dividends={"2021-03-05": 3})
    write_study(data=YAHOO)
    yahoo.travel("2021-03-03 18:30")
    assert orders(by_hand("2021-03-03")) == [("buy", 10, "A")]
    yahoo.travel("2021-03-05 18:30")
    later = by_hand("2021-03-05")
    assert record(later) == pytest.approx([1000, 1020, 1020])
    assert (facts(later)["cash_before"], orders(later)) == (pytest.approx(60), [("buy", 1, "A")])
    assert "has returned\n  2.00%" in later.run.report.read_text()


def test_the_odd_fraction_of_a_reverse_split_is_paid_in_cash(yahoo):
    trade(yahoo, 99, 101, 100, 400, splits={"2021-03-04": 0.25})
    write_study(data=YAHOO)
    assert orders(by_hand("2021-03-03")) == [("buy", 10, "A")]  # at the price before the split
    later = by_hand("2021-03-04")
    assert later.run.table("positions")["shares_before"]["A"] == 2
    assert facts(later)["cash_before"] == pytest.approx(200)


def test_holdings_saved_before_a_split_are_questioned(yahoo):
    trade(yahoo, 99, 101, 100, 51, splits={"2021-03-04": 2})
    write_holdings(A=10)
    write_study(REAL, data=YAHOO)
    os.utime("holdings.csv", (saved := pd.Timestamp("2021-03-02 12:00").timestamp(), saved))
    assert "A split on 2021-03-04, and holdings.csv was saved" in warnings(by_hand("2021-03-04"))


def test_a_file_that_is_adjusted_anew_after_a_split_loses_nothing():
    write_prices(A=[99, 101, 100])
    write_study()
    by_hand()
    write_prices(A=[49.5, 50.5, 50, 51])
    later = by_hand()
    assert (record(later), orders(later)) == ([1000, 1020], [])
    assert later.run.table("positions")["shares_after"]["A"] == 20


def test_a_files_dividend_is_the_gap_between_its_two_closes():
    closes = [(1, 99, 89.1), (2, 101, 90.9), (3, 100, 90), (4, 90, 90)]
    rows = "".join(f"2021-03-0{day},A,{close},{adjusted}\n" for day, close, adjusted in closes)
    Path("prices.csv").write_text(f"date,ticker,close,adj close\n{rows}")
    write_study()
    by_hand("2021-03-03")
    later = by_hand("2021-03-04")
    assert record(later) == pytest.approx([1000, 1000])
    assert facts(later)["cash_before"] == pytest.approx(10)  # beside 11 shares at 90


@pytest.mark.parametrize(
    ("prices", "wealth"),
    [({"B": [21, 19, 20, 30] + [None] * 6}, 1250), ({}, 1000)],
    ids=["its last price", "the last run's price"],
)
def test_a_delisted_holding_stops_the_runs_until_it_leaves_the_study(prices, wealth):
    a = [9, 11, 10] + [11, 9] * 3 + [10]
    write_prices(A=a, B=[21, 19, 20, 30] + [None] * 6)
    write_study()
    by_hand("2021-03-03")
    with pytest.raises(InputError, match=r"B \(last on 2021-03-04\).* out of data\.tickers"):
        by_hand()
    write_prices(A=a, **prices)
    write_study(data=f'{FILE}\ntickers = ["A"]')
    later = by_hand()
    assert (facts(later)["wealth"], orders(later)) == (wealth, [("buy", wealth / 10 - 50, "A")])
    assert "the paper account closed it at the last one known: 25 shares" in warnings(later)
    assert f"for {wealth - 500}.00." in warnings(later)
    assert "sells it" not in warnings(later)
    assert not by_hand().is_news


@pytest.mark.parametrize(("last", "fate"), [(None, "25 shares at 30, as on"), (30, "sells it")])
def test_a_holding_can_leave_the_study_on_the_day_after_its_last_price(last, fate):
    write_prices(A=[9, 11, 10, 11, 10], B=[21, 19, 20, 30, last])
    write_study()
    by_hand("2021-03-03")
    write_study(data=f'{FILE}\ntickers = ["A"]')
    later = by_hand()
    assert (facts(later)["wealth"], orders(later)[-1]) == (1250, ("buy", 75, "A"))
    assert fate in warnings(later)


def test_studies_whose_names_share_a_slug_keep_their_own_accounts():
    write_prices(A=[9, 11, 10, 20])
    write_study(name="My Fund")
    by_hand("2021-03-03")
    write_study(name="my-fund")
    assert record(by_hand()) == [1000]
    write_study("cash = 5", name="My Fund")
    assert record(outcome := by_hand()) == [1000, 2000]
    assert "live.cash only opens a paper account" in warnings(outcome)
