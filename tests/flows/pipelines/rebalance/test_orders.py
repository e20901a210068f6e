"""From prices and holdings to orders.csv."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import InputError
from drcore.report import orders_table
from flows.store.reports import read_rebalance, write_report
from tests.flows.pipelines.rebalance.desk import (
    FILE,
    REAL,
    STUDY,
    amend,
    by_hand,
    facts,
    orders,
    stored,
    warnings,
    write_holdings,
    write_prices,
    write_study,
)


@pytest.fixture(autouse=True)
def _two_assets():
    write_prices(A=[9, 11, 10], B=[21, 19, 20])


def test_cash_of_100_buys_one_share_at_100_and_leaves_nothing(cli):
    write_prices(A=[99, 101, 100])
    write_study("cash = 100")
    printed = cli("rebalance", STUDY, "--json", "--no-prefect").json()
    assert list(printed) == ["run", "path", "report", "orders"]
    text = Path(printed["orders"]).read_text()
    assert text == "ticker,side,quantity,price,value,cost\nA,buy,1,100,100,0\n"
    assert stored()[0].manifest["rebalance"]["cash_after"] == 0
    assert "rebalance  2021-03-03  desk" in cli("runs").out


def test_sells_come_first_and_pay_for_the_buys_and_the_costs(cli):
    # 1,000 in B. Selling 25 brings 500 less 5; 49 of A take 490 and 4.90.
    write_holdings(B=50)
    write_study(REAL, backtest="cost_bps = 100")
    assert "1 to sell and 1 to buy, at an expected cost of 9.90" in cli("rebalance", STUDY).out
    outcome = by_hand()
    assert orders(outcome) == [("sell", 25, "B"), ("buy", 49, "A")]
    assert facts(outcome)["cash_after"] == pytest.approx(0.1)
    assert orders_table(read_rebalance(outcome.run))[1] == [
        "B",
        "sell",
        "25",
        "20.00",
        "500.00",
        "5.00",
    ]


@pytest.mark.parametrize(
    ("keys", "backtest", "expected"),
    [
        ("fractional = true", "", [("sell", 3, "A"), ("buy", 1.5, "B")]),
        ("min_trade = 100", "", []),
        ("", "band = 0.04", []),
    ],
)
def test_fractions_a_minimum_trade_and_the_band_shape_the_orders(keys, backtest, expected):
    write_holdings(A=53, B=23.5)
    write_study(f"{REAL}\n{keys}", backtest=backtest)
    assert orders(by_hand()) == expected


@pytest.mark.parametrize("held", [{"B": 5}, {"A": 5}], ids=["a holding", "a candidate"])
def test_an_empty_last_price_gives_no_orders_and_is_named(cli, held):
    write_prices(A=[9, 9, 11, 10], B=[20, 21, 19, None])
    write_holdings(**held)
    write_study(REAL)
    code, out, err = cli("rebalance", STUDY)
    assert (code, out, stored()) == (2, "", [])
    assert "no price on 2021-03-04 for B (last on 2021-03-03)" in err


def test_an_asset_that_ended_long_ago_matters_only_if_it_is_held():
    write_prices(A=[9, 11] * 4 + [10], B=[20, 21] + [None] * 7)
    write_study(f"{REAL}\ncash = 100")
    write_holdings()
    assert orders(by_hand()) == [("buy", 10, "A")]
    write_holdings(B=1)
    with pytest.raises(InputError, match=r"B \(last on 2021-03-02\)"):
        by_hand()


def test_data_that_stops_short_of_the_date_is_refused_or_named():
    write_study()
    with pytest.raises(InputError, match="no price on 2021-03-31 for A, B"):
        by_hand("2021-03-31")
    assert "The data ends on 2021-03-03" in warnings(by_hand())


def test_a_holding_outside_the_study_is_left_alone_unless_it_is_to_be_sold():
    write_holdings(A=10, B=5)
    only_a = f'{FILE}\ntickers = ["A"]'
    write_study(REAL, data=only_a)
    assert orders(kept := by_hand()) == []
    assert "B (5 shares) is not among the study's assets: it is left alone" in warnings(kept)
    write_study(f"{REAL}\nsell_others = true", data=only_a, backtest="band = 0.9")
    assert orders(by_hand()) == [("sell", 5, "B"), ("buy", 10, "A")]
    write_holdings(A=10, C=5)
    with pytest.raises(InputError, match="selling C needs a price"):
        by_hand()


def test_a_brokers_spelling_of_a_ticker_is_not_bought_a_second_time():
    write_prices(**{"BRK-B": [9, 11, 10], "NA": [21, 19, 20]})
    write_holdings(**{"brk.b": 100})
    write_study(REAL)
    assert orders(outcome := by_hand()) == [("sell", 50, "BRK-B"), ("buy", 25, "NA")]
    assert "brk.b is read as BRK-B" in warnings(outcome)


def test_the_asset_cash_is_the_accounts_cash():
    write_holdings(cash=600)
    write_study(REAL, data=f"{FILE}\ncash = true")
    assert orders(outcome := by_hand()) == [("buy", 20, "A"), ("buy", 10, "B")]
    assert facts(outcome)["cash_after"] == 200


def test_orders_use_the_traded_close_and_not_the_adjusted_one():
    rows = "".join(f"2021-03-0{day},A,{close},{close / 2}\n" for day, close in [(1, 9), (2, 11)])
    Path("prices.csv").write_text(f"date,ticker,close,adj close\n{rows}2021-03-03,A,10,5\n")
    write_study()
    assert orders(by_hand()) == [("buy", 100, "A")]


def test_an_as_of_run_is_blind_to_later_rows_even_in_cleaning():
    # Later rows would have the gap filled, and the negative price refused.
    write_prices(A=[9, 11, 10, 10, -1], B=[21, 19, 20, None, 20])
    write_study()
    assert orders(by_hand("2021-03-03")) == [("buy", 50, "A"), ("buy", 25, "B")]
    with pytest.raises(InputError, match="no price on 2021-03-04 for B"):
        by_hand("2021-03-04")


def test_risk_and_the_price_of_a_bound_match_a_hand_calculation():
    # The worse of the two days costs A 1% and B 10%: CVaR is 0.01 a + 0.1 (1 - a).
    write_prices(A=[100, 99, 100], B=[100, 90, 100])
    write_holdings(B=10)
    write_study(REAL, model="cvar", backtest="level = 0.5")
    amend("level = 0.5\nconstraints.upper = 0.7")
    found = facts(outcome := by_hand())
    assert (found["cvar_before"], found["cvar_after"]) == pytest.approx((0.1, 0.037))
    price = pytest.approx(0.09)
    assert found["binding"] == [{"constraint": "upper", "asset": "A", "limit": 0.7, "price": price}]
    assert "A at most 70%</span></th><td>9</td>" in outcome.run.report.read_text()


def test_whole_shares_keep_a_bound_and_the_run_says_what_that_leaves_in_cash():
    write_prices(A=[100, 99, 100], B=[100, 90, 100])
    write_study(model="cvar")
    amend("constraints.upper = 0.66")  # 6.6 shares of A and 3.4 of B: the tenth share is B's
    assert orders(by_hand()) == [("buy", 6, "A"), ("buy", 4, "B")]
    write_study("cash = 120", model="cvar", name="tiny")
    amend("constraints.upper = 0.66")  # one share would be 83%
    assert orders(outcome := by_hand()) == []
    assert "leave the cash at 100.0%, far from its target of 0.0%" in warnings(outcome)


@pytest.mark.parametrize(
    ("limit", "name"),
    [("upper = 0.7", "A"), ('groups.g = { assets = ["A"], upper = 0.7 }', "groups.g")],
)
@pytest.mark.parametrize(("keys", "backtest"), [("min_trade = 500", ""), ("", "band = 0.05")])
def test_a_limit_that_the_account_is_left_beyond_is_named(limit, name, keys, backtest):
    write_prices(A=[100, 99, 100], B=[100, 90, 100])
    write_holdings(A=71, B=29)
    write_study(f"{REAL}\n{keys}", model="cvar", backtest=backtest)
    amend(f"constraints.{limit}")
    assert orders(outcome := by_hand()) == []
    assert f"limits: {name} is 71.00% against 70.00%." in warnings(outcome)


def test_a_late_listing_is_left_out_and_its_floor_is_waived():
    write_prices(A=[9, 11, 10], B=[None, 19, 20])
    write_study(model="cvar")
    amend("constraints.lower = 0.1")
    assert orders(outcome := by_hand()) == [("buy", 100, "A")]
    assert "B cannot be held, so its floor of 0.1 is waived." in warnings(outcome)


def test_a_short_sale_is_named():
    write_prices(A=[100, 99, 100], B=[100, 90, 100])
    write_study(model="cvar")
    amend("constraints = { lower = -0.1, upper = 2 }")
    assert orders(outcome := by_hand()) == [("sell", 1, "B"), ("buy", 11, "A")]
    assert "short, in whole or in part: B." in warnings(outcome)


def test_an_account_that_holds_none_of_the_assets_is_told_so():
    write_holdings(C=5)
    write_study(REAL)
    with pytest.raises(InputError, match=r"worth 0\.00.* Not among the study's assets: C\."):
        by_hand()


def test_only_the_holding_that_yahoo_cannot_price_is_blamed(yahoo):
    for ticker in "AB":
        yahoo.add(ticker, pd.Series([9.0, 11, 10], pd.bdate_range("2021-03-01", periods=3)))
    write_holdings(B=1, BILL=1)
    write_study(f"{REAL}\nsell_others = true", data='source = "yahoo"\ntickers = ["A"]')
    with pytest.raises(InputError, match=r"selling BILL needs a price.* remove live\.sell_others"):
        by_hand("2021-03-03")


def test_an_infeasible_window_stops_the_run_or_keeps_the_holdings():
    write_holdings(A=10)
    write_study(REAL, model="cvar")
    amend("constraints.min_return = 0.5")
    with pytest.raises(drcore.InfeasibleError, match="No orders"):
        by_hand()
    write_study(REAL, model="cvar", backtest='on_infeasible = "hold"')
    amend("constraints.min_return = 0.5")
    assert (orders(outcome := by_hand()), facts(outcome)["status"]) == ([], "held")


def test_a_turnover_limit_counts_from_the_holdings_but_not_for_a_first_purchase():
    write_prices(A=[100, 99, 100], B=[100, 90, 100])
    write_study(f"{REAL}\ncash = 0", model="cvar")
    amend("constraints.max_turnover = 0.2")
    write_holdings(B=10)
    assert orders(by_hand()) == [("sell", 2, "B"), ("buy", 2, "A")]
    write_study(model="cvar")
    amend("constraints.max_turnover = 0.2")
    assert orders(by_hand()) == [("buy", 10, "A")]


def test_names_stay_text_and_the_report_is_made_from_the_folder_alone():
    write_prices(**{"=1+1": [9, 11, 10], "<b>": [21, 19, 20]})
    write_study(name="<i>desk")
    run = by_hand().run
    page = run.report.read_text()
    assert "\n'=1+1,buy,50," in run.orders.read_text()
    assert "&lt;b&gt;" in page
    assert "<b>" not in page
    assert "<i>" not in page
    Path("prices.csv").unlink()
    run.report.unlink()
    write_report(run)
    assert run.report.read_text() == page


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('strategy = "s"', 'strategy = "t"', 'live.strategy: expected one of "s"'),
        ('strategy = "s"', "", "live.strategy: a rebalance needs"),
        ("cash = 1000", "", "live.cash: a paper account opens"),
        ("cash = 1000", 'cron = "61 18 * * *"', "live.cron: '61 18 * * *' is no schedule"),
        ("cash = 1000", 'cron = "daily"', "does not have five fields"),
        ("cash = 1000", 'timezone = "Europe/Londn"', "Did you mean 'Europe/London'?"),
        ("cash = 1000", 'cash = 1\nexchange = "XLOND"', "Did you mean 'XLON'?"),
        ("cash = 1000", 'holdings = "absent.csv"', "absent.csv"),
        ("[backtest]", 'kind = "returns"\n[backtest]', "data.kind: orders need prices"),
    ],
)
def test_a_faulty_study_gets_one_message(cli, old, new, message):
    write_study()
    STUDY.write_text(STUDY.read_text().replace(old, new))
    code, _, err = cli("rebalance", STUDY)
    assert (code, stored()) == (2, [])
    assert message in err


def test_the_flow_stores_what_a_direct_run_does(cli, prefect_server):
    write_study()
    runs = [
        Path(
            cli(
                "rebalance", STUDY, "--as-of", "2021-03-03", "--json", flag, "--store", flag[2:]
            ).json()["path"]
        )
        for flag in ("--prefect", "--no-prefect")
    ]
    assert len({(run / "orders.csv").read_text() for run in runs}) == 1
    for name in ("positions", "weights", "record"):
        first, second = (pd.read_parquet(run / f"{name}.parquet") for run in runs)
        assert np.array_equal(first, second)
