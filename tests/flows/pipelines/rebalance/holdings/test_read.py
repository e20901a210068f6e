from pathlib import Path

import pytest

from drcore import InputError
from flows.pipelines.rebalance.holdings import read_holdings
from flows.study import TableFile


def read(text, **options):
    Path("holdings.csv").write_text(text, encoding="utf-8")
    return read_holdings(TableFile(path="holdings.csv", **options))


def test_tickers_stay_as_typed_and_only_lower_case_cash_is_money():
    holdings = read("Ticker,Quantity\nNA,1\n0700.HK,2.5\nBRK-B,-3\nCASH,4\nON,0\ncash,500\n")
    assert holdings.quantities == {"NA": 1, "0700.HK": 2.5, "BRK-B": -3, "CASH": 4}
    assert holdings.cash == 500


def test_lots_add_up_on_record():
    holdings = read("symbol;shares\nA;1,5\nA;2\n")
    assert (holdings.quantities, holdings.cash) == ({"A": 3.5}, None)
    assert "A stands on 2 rows" in holdings.notices[0].message


@pytest.mark.parametrize("label", ["Total", "Grand total", "TOTAL", ""])
def test_a_row_that_sums_the_quantities_is_no_holding(label):
    assert read(f"ticker,quantity\nA,1\nB,2\n{label},3\n").quantities == {"A": 1, "B": 2}


def test_total_can_be_a_company_but_shares_need_a_ticker():
    assert read("ticker,quantity\nA,1\nB,2\nTOTAL,7\n").quantities["TOTAL"] == 7
    with pytest.raises(InputError, match="line 3: 7 shares have no ticker"):
        read("ticker,quantity\nA,1\n,7\n")


def test_a_header_alone_is_an_empty_account():
    assert read("ticker,quantity\n").quantities == {}


def test_the_quantity_column_can_be_named():
    assert read("ticker,Bestand\nA,7\n", column="Bestand").quantities == {"A": 7}


def test_a_brokers_file_gives_its_cash_and_skips_its_total(shared):
    holdings = read_holdings(TableFile(path=shared / "formats/positions_schwab.CSV"))
    assert holdings.quantities == {"BND": 36.8179, "VTI": 48.2304, "193845XM2": 10_000}
    assert (holdings.cash, holdings.notices) == (500.21, ())


def test_a_list_of_trades_below_the_positions_is_not_read(shared):
    holdings = read_holdings(TableFile(path=shared / "formats/positions_vanguard.csv"))
    assert holdings.quantities == {"VT": 10, "VWO": 20, "VOO": 100.1, "VTI": 50.5, "VMFXX": 543.21}
    assert "U S TREASURY BILL" in holdings.notices[0].message


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ticker,weight\nA,0.5\n", "headings ticker and quantity, but found ticker, weight"),
        ("ticker,side,quantity\nA,sell,5\n", "expected positions"),
        ("ticker,quantity\nA,1\nB,\nC,2\n", "line 3: B has no quantity"),
        ("ticker,quantity\nA,1\nB,\n", "line 3: B has no quantity"),
        ("ticker,quantity\nA,1\nB,ten\n", "line 3: expected a"),
        ("ticker,quantity\nA,ten\nB,1\n", "line 2: expected a"),
        ("ticker,quantity\nA,\nB,1\n", "line 2: A has no quantity"),
        ("ticker,quantity\nA,1\nB\n", "line 3"),
        ("ticker,quantity\nA,5%\n", "line 2"),
        ("ticker,quantity\nA,inf\n", "line 2"),
    ],
)
def test_what_cannot_be_read_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
