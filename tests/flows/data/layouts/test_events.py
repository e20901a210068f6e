"""Splits and dividends that files list."""

from pathlib import Path

import numpy as np
import pytest

from flows.data import load_data
from flows.study import parse_study
from tests.flows.pipelines.rebalance.desk import by_hand, facts, orders, write_study

nan = np.nan
# A share at 100 pays 2, splits 2-for-1 and pays 1, so its holder neither gains nor loses.
DAYS = ["2021-03-01", "2021-03-02", "2021-03-03", "2021-03-04"]
RESTATED = ["50,48,0,0", "49,48,1,0", "49,48,0,2", "48,48,1,0"]
TRADED = ["100,48,0,1", "98,48,2,1", "49,48,0,2", "48,48,1,1"]
YFINANCE = "Date,Close,Adj Close,Dividends,Stock Splits"
TWO_LEVELS = "Price,Close,Adj Close,Dividends,Stock Splits\nTicker,A,A,A,A\nDate,,,,"


def write(name, header, rows):
    lines = [f"{day},{row}" for day, row in zip(DAYS, rows, strict=False)]
    Path(name).write_text("\n".join([header, *lines]))


def load():
    study = parse_study({"name": "test", "data": {"source": "file", "path": "*.csv"}}, Path())
    return load_data(study, Path("runs")).panel


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        (YFINANCE, RESTATED),
        (TWO_LEVELS, RESTATED),
        ("date,close,adjClose,divCash,splitFactor", TRADED),
        ("date,close,adj_close,ex-dividend,split_ratio", TRADED),
        (f"{YFINANCE},Ticker", [f"{row},A" for row in RESTATED]),
    ],
)
def test_closes_and_dividends_are_as_traded_whether_or_not_the_file_restates_them(header, rows):
    write("A.csv", header, rows)
    panel = load()
    np.testing.assert_allclose(panel.quotes["A"], [100, 98, 49, 48])
    np.testing.assert_allclose(panel.splits["A"], [nan, nan, 2, nan])
    np.testing.assert_allclose(panel.dividends["A"], [nan, 2, nan, 1])
    assert not panel.notices


def test_an_event_on_a_day_without_a_price_counts_on_the_next():
    write("A.csv", YFINANCE, ["50,48,0,0", "49,48,1,0", ",,0,2", "48,48,1,0"])
    write("B.csv", YFINANCE, ["5,5,0,0"] * 4)
    np.testing.assert_allclose(load().splits["A"], [nan, nan, nan, 2])


def test_no_event_is_known_unless_every_asset_lists_its_own():
    write("A.csv", YFINANCE, RESTATED)
    write("B.csv", "Date,Close,Adj Close", ["5,5"] * 4)
    assert list(load().parts) == ["quotes"]


def test_a_dividend_is_not_paid_on_top_of_a_close_that_may_include_it():
    write("A.csv", "Date,Close,Dividends,Stock Splits", ["48,0,0", "48,1,0", "48,0,2"])
    assert list(load().parts) == ["splits"]


def test_a_fall_of_a_third_is_flagged_only_on_the_day_of_a_listed_split():
    write("A.csv", "Date,Close,Stock Splits", ["90,0", "60,0", "40,1.5"])
    flagged = [str(n.date) for n in load().notices if n.kind == "likely-split"]
    assert flagged == ["2021-03-03"]


def test_a_paper_account_gets_a_files_split_in_shares_and_its_dividend_in_cash():
    rows = ["49.5,46.6,0,0", "50.5,47.5,0,0", "50,47.06,0,0", "48,48,3,2"]
    write("prices.csv", TWO_LEVELS, rows)
    write_study()
    assert orders(by_hand("2021-03-03")) == [("buy", 10, "A")]
    later = by_hand("2021-03-04")
    assert later.run.table("positions")["shares_before"]["A"] == 20
    assert facts(later)["cash_before"] == pytest.approx(60)
