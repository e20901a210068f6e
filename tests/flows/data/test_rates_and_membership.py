"""The risk-free rate, cash, the benchmark and membership, from study to stored run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.data import load_data
from flows.study import parse_study

DAILY = "date,A\n2020-01-02,10\n2020-01-03,11\n2020-01-06,12\n2020-01-07,13\n"
MONTHLY = "date,A\n2020-04-30,10\n2020-05-29,11\n2020-06-30,12\n2020-07-31,13\n"


def load(prices, rates, data=None, **rate):
    Path("prices.csv").write_text(prices)
    Path("rates.csv").write_text(rates)
    study = {
        "name": "test",
        "data": {"source": "file", "path": "prices.csv", **(data or {})},
        "backtest": {"risk_free": {"path": "rates.csv", **rate}},
    }
    return load_data(parse_study(study, Path()), Path("runs"))


def test_a_yield_is_earned_from_the_next_row_and_stands_over_a_holiday():
    rates = "DATE,DTB3\n2020-01-02,1.0\n2020-01-03,.\n2020-01-06,-0.5\n2020-01-07,9\n"
    earned = load(DAILY, rates, kind="annual-percent").risk_free
    assert list(earned[1:]) == pytest.approx([0.0000395, 0.0000395, -0.0000199], abs=1e-7)


def test_monthly_returns_are_matched_by_month_not_by_day():
    rates = ",Mkt,RF\n202005,3,0.1\n202006,2,0.2\n202007,1,0.3\n"
    earned = load(MONTHLY, rates, kind="percent", ticker="RF").risk_free
    assert list(earned[1:]) == pytest.approx([0.001, 0.002, 0.003])


def test_daily_returns_compound_over_longer_rows():
    days = pd.bdate_range("2020-04-01", "2020-07-31", name="date")
    earned = load(MONTHLY, pd.Series(1e-4, days, name="RF").to_csv(), kind="returns").risk_free
    assert earned["2020-05-29"] == pytest.approx(1.0001**21 - 1)  # May 2020 had 21 weekdays


def test_cash_is_an_asset_that_earns_the_rate():
    rates = "date,RF\n2020-05-31,0.1\n2020-06-30,0.2\n2020-07-31,0.3\n"
    returns = load(MONTHLY, rates, {"cash": True}, kind="percent").returns()
    assert list(returns["cash"]) == pytest.approx([0.001, 0.002, 0.003])


@pytest.mark.parametrize(
    ("prices", "rates", "settings", "message"),
    [
        (DAILY, "date,R\n2020-01-02,4\n2020-01-03,4\n", {"kind": "annual"}, "R is 4 on 2020-01-02"),
        (
            DAILY,
            "date,R\n2019-12-31,0.1\n2020-01-31,0.1\n",
            {"kind": "percent"},
            "12 values a year",
        ),
        (DAILY, "date,X,Y\n2020-01-02,1,1\n", {"kind": "percent"}, "Say which one is the rate"),
        (DAILY, "", {}, r'backtest.risk_free.kind: expected "annual-percent"'),
        (DAILY, "", {"knid": "annual"}, "backtest.risk_free.knid: unknown key. Did you mean"),
        (
            DAILY,
            "date,R\n2019-01-02,1\n2019-01-03,1\n",
            {"kind": "annual-percent", "data": {"cash": True}},
            "no value for 2020-01-03",
        ),
    ],
)
def test_a_rate_that_cannot_be_right_is_refused(prices, rates, settings, message):
    with pytest.raises(InputError, match=message):
        load(prices, rates, **settings)


def stored(cli, study):
    folder = Path(cli("backtest", study, "--json").json()["path"])
    return {
        name: pd.read_parquet(folder / f"{name}.parquet")
        for name in ("returns", "weights", "solves")
    }


def test_the_benchmark_is_bought_once_and_no_strategy_holds_it(cli, write_study, prices):
    run = stored(cli, write_study({"window = 60": 'window = 60\nbenchmark = "ON"'}))
    held = run["returns"]["benchmark"]
    bought = prices["ON"].shift()[held.index[0]]
    assert np.prod(1 + held) == pytest.approx(prices["ON"].iloc[-1] / bought / 1.0005)
    assert list(run["weights"]["min-cvar"]) == ["AAA", "NA"]


def test_buying_the_cash_asset_costs_nothing(cli, write_study):
    run = stored(cli, write_study({'"prices.csv"': '"prices.csv"\ncash = true'}))
    assert run["weights"]["min-cvar"]["cash"].iloc[0] == pytest.approx(0.6)
    cost = run["solves"].set_index("strategy").loc["min-cvar", "cost"].iloc[0]
    assert cost == pytest.approx(1 - 1 / (1 + 0.4 * 0.0005))


def test_a_ticker_of_the_source_can_be_the_rate(cli, write_study, prices):
    study = write_study(
        {"window = 60": 'window = 60\nrisk_free = { ticker = "R", kind = "annual" }'}
    )
    prices.assign(R=0.01).to_csv("prices.csv")
    folder = Path(cli("backtest", study, "--json").json()["path"])
    assert pd.read_parquet(folder / "risk_free.parquet")["risk_free"].to_numpy() == pytest.approx(
        0.0000395, abs=1e-7
    )
    assert "R" not in pd.read_parquet(folder / "data.parquet")


def test_only_the_members_of_a_decisions_date_are_held(cli, write_study):
    Path("members.csv").write_text(
        "Ticker,From,To\nAAA,,\nNA,2020-01-01,2021-04-30\nON,2021-05-01,\nGONE,,2021-02-01\n"
    )
    study = write_study({"window = 60": 'window = 60\nmembership = "members.csv"'})
    weights = stored(cli, study)["weights"]["equal-weight"]
    assert list(weights.loc["2021-04-30"]) == [0.5, 0.5, 0.0]
    assert list(weights.loc["2021-05-31"]) == [0.5, 0.0, 0.5]
    assert "GONE: these have no data" in cli("fetch", study).err
