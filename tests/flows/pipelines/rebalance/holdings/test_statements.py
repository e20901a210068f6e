"""Brokers' files: each is read right, or refused with advice that makes it run."""

from pathlib import Path

import pandas as pd
import pytest

from drcore import InputError
from flows.pipelines.rebalance.holdings import read_holdings, reconcile
from flows.study import HoldingsFile
from tests.flows.pipelines.rebalance.desk import (
    REAL,
    by_hand,
    orders,
    stored,
    write_prices,
    write_study,
)
from tests.flows.pipelines.rebalance.holdings.statements import advised_keys, desk, refusal, said


@pytest.fixture
def opened():
    return desk()


READ = {
    "sweep without a quantity": (
        "Account Number,Symbol,Description,Quantity,Last Price,Current Value,Type\n"
        "Z1,FZFXX**,HELD IN MONEY MARKET,,,$700.50,Cash,\nZ1,AAA,AAA INC,10,$50.00,$500.00,Cash,\n"
        'Z1,Pending Activity,,,,-$80.00,,\n\n"Downloaded Mar-03-2021"\n',
        ({"AAA": 10}, 700.5, "Pending Activity (-80.00)"),
    ),
    "cash and total in capitals": (
        "All Positions\nSymbol,Last Price $,Quantity,Price Paid $,Value $\nAAA,50,10,31,500\n"
        "CASH,,,,70.25,\nTOTAL,,,310,570.25,\n",
        ({"AAA": 10}, 70.25, ""),
    ),
    "sections in an envelope": (
        "BOF,U1,Query,2,20210301\nBOS,CRTT,Cash Report\nClientAccountID,CurrencyPrimary,"
        "StartingCash,EndingCash\nU1,BASE_SUMMARY,5,70.25\nU1,EUR,5,20\nEOS,CRTT,2,0\n"
        "BOS,POST,Position\nClientAccountID,Symbol,Quantity,PositionValue,Side,LevelOfDetail\n"
        "U1,AAA,10,500,Long,SUMMARY\nU1,AAA,4,200,Long,LOT\nU1,AAA,6,300,Long,LOT\n"
        "EOS,POST,3,500\nEOF\n",
        ({"AAA": 10}, 70.25, ""),
    ),
    "sections with a tag on each row": (
        "Statement,Header,Field Name,Field Value\nStatement,Data,Period,2021-03-03\n"
        "Cash Report,Header,Currency Summary,Currency,Total,Securities\n"
        "Cash Report,Data,Starting Cash,Base Currency Summary,5,5\n"
        "Cash Report,Data,Ending Cash,Base Currency Summary,70.25,70.25\n"
        "Cash Report,Data,Ending Settled Cash,Base Currency Summary,60,60\n"
        "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,"
        "Close Price,Value\nOpen Positions,Data,Summary,Stocks,USD,AAA,10,1,50,500\n"
        "Open Positions,Total,,Stocks,USD,,,,,500\n"
        "Trades,Header,Asset Category,Symbol,Date/Time,Quantity,T. Price\n"
        "Trades,Data,Stocks,AAA,2021-03-01,4,49\n",
        ({"AAA": 10}, 70.25, ""),
    ),
    "Dutch, by ISIN": (
        "Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR\n"
        'CASH & CASH FUND (EUR),,,,EUR,"70,25","70,25"\n'
        'AAA NV,ZZ0000000009,10,"50,00",EUR,"500,00","500,00"\n',
        ({"AAA": 10}, 70.25, "ZZ0000000009 is read as AAA"),
    ),
    "cash above the table": (
        'Stock value:,"£500.00"\nTotal cash:,"£70.25"\n\n'
        "Code,Stock,Units held,Price (p),Value (£)\n"
        'AAA,Aaa plc,10,"5,000.00",500.00\n,Totals,,,500.00\n',
        ({"AAA": 10}, 70.25, ""),
    ),
    "a column of cash": (
        "ticker,quantity,Cash Balance\nAAA,10,70.25\nCCC,5,70.25\n",
        ({"AAA": 10, "CCC": 5}, 70.25, ""),
    ),
    "a currency as a row": (
        "Symbol,Quantity,Price,Value\nAAA,10,50,500\nUSD,70.25,1,70.25\n",
        ({"AAA": 10}, 70.25, ""),
    ),
    "a side": (
        "Symbol,Long/Short,Quantity,Market Value\nBBB,Short,40,-80000\nAAA,Long,10,500\n",
        ({"BBB": -40, "AAA": 10}, 0, ""),
    ),
    "a short in parentheses": (
        'Symbol,Quantity,Value\nBBB,(2),"($4,000.00)"\nCash,,"$9,000.00"\nTotal,,"$5,000.00"\n',
        ({"BBB": -2}, 9000, ""),
    ),
    "a section of shorts": (
        "Symbol,Quantity,Value\nAAA,10,500\nShort positions\nCCC,5,40\n",
        ({"AAA": 10, "CCC": -5}, 0, ""),
    ),
    "an option": (
        "Symbol,Type,Strike,Expiry,Quantity\nAAA,STK,,,10\nAAA,OPT,55,2021-06-18,20\n",
        ({"AAA": 10}, 0, "20 of AAA are not shares (OPT, strike 55, expiry 2021-06-18)"),
    ),
    "an option under an unknown heading": (
        "Symbol,Laji,Quantity\nAAA,Call,20\nCCC,Stock,3\n",
        ({"CCC": 3}, 0, "20 of AAA are not shares"),
    ),
    "cash and its total": (
        "Symbol,Quantity,Value\nAAA,10,500\nCash,,5000\nCash Total,,5000\nTotal,,5500\n",
        ({"AAA": 10}, 5000, "Not added to it: Cash Total"),
    ),
    "cash and its settled part": (
        "Symbol,Quantity,Value\nAAA,10,500\nCash,,5000\nCash available to withdraw,,4000\n",
        ({"AAA": 10}, 5000, "Not added"),
    ),
    "two dates": (
        "As of,Symbol,Quantity\n2021-03-02,AAA,100\n2021-03-02,CCC,1\n2021-03-03,AAA,60\n",
        ({"AAA": 60}, 0, "Only the last, 2021-03-03"),
    ),
    "lots with their dates": (
        "Symbol,Date Acquired,Term,Quantity\nAAA,2019-03-02,Long,4\nAAA,2021-03-01,Short,6\n",
        ({"AAA": 10}, 0, "2 rows"),
    ),
    "two accounts with subtotals": (
        "Account,Symbol,Quantity,Value\nA1,AAA,10,500\nA1,Cash,,100\nA1,Subtotal,,600\n"
        "A2,AAA,2,100\nA2,Cash,,100\nA2,Subtotal,,200\n,Grand total,,800\n",
        ({"AAA": 12}, 200, 'account = "A1"'),
    ),
    "a fund of options, and an option by its name": (
        "Symbol,Name,Quantity\nAAA,Index 100 Covered Call,10\nAAA,AAA 06/18/2021 55.00 Call,2\n",
        ({"AAA": 10}, 0, "2 of AAA are not shares"),
    ),
    "a total in the column of dates": (
        "as_of,symbol,qty,value_usd\n2021-03-02,AAA,1,51\n2021-03-03,AAA,10,500\nTotal,,,500\n",
        ({"AAA": 10}, 0, "Only the last"),
    ),
    "a total that sums every column": (
        "Symbol,Quantity,Price,Value\nAAA,10,50,500\nTotal,10,50,500\n",
        ({"AAA": 10}, 0, ""),
    ),
    "one heading over a currency and its amount": (
        "Product,Symbol,Quantity,Value,,Cost\nAaa,AAA,10,EUR,500,9\nCash,,,EUR,70,\n",
        ({"AAA": 10}, 70, ""),
    ),
    "a bill whose name begins with cash": (
        "Symbol,Name,Quantity,Price,Value,Currency\nAAA,Aaa,10,50,500,USD\n"
        ",Cash Management Bill,5000,99,4950,USD\n",
        ({"AAA": 10}, 0, "left alone"),
    ),
    "an option by its right alone": (
        "Symbol,Put/Call,Quantity\nAAA,C,20\nCCC,,3\n",
        ({"CCC": 3}, 0, "20 of AAA are not shares"),
    ),
    "a bond by its maturity": (
        "Symbol,Maturity,Quantity\nAAA,2030-01-15,5000\nCCC,,3\n",
        ({"CCC": 3}, 0, "5000 of AAA are not shares"),
    ),
    "a type that may not count shares": (
        "Symbol,Type,Quantity\nAAA,Convertible,20\n",
        ({"AAA": 20}, 0, "listed as Convertible"),
    ),
    "a second price and a second quantity, which are no values": (
        "Symbol,Quantity,Bid,Ask,FX,Free\nAAA,100,50,50.01,1,100\n",
        ({"AAA": 100}, 0, "not understood"),
    ),
    "cash in two parts": (
        "ticker,quantity\nAAA,10\nCash at bank,70\nCash at broker,5\n",
        ({"AAA": 10}, 75, "Cash at bank (70.00)"),
    ),
    "an unknown column": (
        "Symbol,Quantity,Puoli\nAAA,10,pitkä\nCCC,5,lyhyt\n",
        ({"AAA": 10, "CCC": 5}, 0, 'ignore_columns = ["Puoli"]'),
    ),
}


@pytest.mark.parametrize(("text", "expected"), READ.values(), ids=READ)
def test_a_statement_is_read(opened, text, expected):
    opening = opened(text)
    assert (opening.shares, opening.cash) == expected[:2]
    assert expected[2] in said(opening)


# The file, a part of the refusal, the keys to take from its advice, and the account they give.
REFUSED = {
    "a bond": (
        "Symbol,Quantity,Price,Market Value\nAAA,5000,50,2500\nBBB,4,2000,8000\n",
        ("worth 250,000.00, but the file's value is 2,500.00", "leave_alone", {"BBB": 4}, 0),
    ),
    "a bond without a value": (
        "Symbol,Type,Quantity\nAAA,Bond,5000\nBBB,Stock,4\n",
        ("face value", "leave_alone", {"BBB": 4}, 0),
    ),
    "a bond whose value only its figures show": (
        "Symbol,Quantity,Hinta,Arvo\nAAA,5000,50,2500\nBBB,4,2000,8000\n",
        ("the file's value is 2,500.00", "leave_alone", {"BBB": 4}, 0),
    ),
    "a bond whose value includes interest": (
        "Symbol,Quantity,Price,Market value with accrued\nAAA,5000,50,2580\nBBB,4,2000,8000\n",
        ("the file's value is 2,580.00", "leave_alone", {"BBB": 4}, 0),
    ),
    "a bond under an unknown heading": (
        "Symbol,Laji,Quantity\nAAA,Bond,5000\nBBB,Stock,4\n",
        ("face value", "leave_alone", {"BBB": 4}, 0),
    ),
    "a cost under an unknown heading": (
        "Symbol,Quantity,Hinta,Arvo\nAAA,10,31,310\n",
        ("the file's value is 310.00", "ignore_columns", {"AAA": 10}, 0),
    ),
    "a short in a note": (
        "Symbol,Note,Quantity\nAAA,Keep,10\nCCC,Short,5\n",
        ("CCC is short", "ignore_columns", {"AAA": 10, "CCC": 5}, 0),
    ),
    "trades by their descriptions": (
        "Symbol,Description,Quantity\nAAA,Bought AAA,100\nAAA,Sold AAA,60\n",
        ("a list of trades", "columns", {"AAA": 40}, 0),
    ),
    "two quarters": (
        "Period,Symbol,Quantity\nQ4 2020,AAA,100\nQ1 2021,AAA,60\n",
        ("several dates", "columns", {"AAA": 60}, 0),
    ),
    "two numbered periods": (
        "Period,Symbol,Quantity\nP1,AAA,100\nP2,AAA,60\n",
        ("several times", "ignore_columns", {"AAA": 160}, 0),
    ),
    "currencies in words": (
        "ticker,name,quantity\nAAA,Aaa,10\nCash,US dollars,1000\nCash,Japanese Yen,150000\n",
        ("USD and JPY", "currency rates", {"AAA": 10}, 2500),
    ),
    "a price paid": (
        "ticker,quantity,price\nAAA,10,31\n",
        ("the price of AAA is 31.00, and ours is 50.00", "ignore_columns", {"AAA": 10}, 0),
    ),
    "values at cost, beside the cash": (
        "ticker,quantity,value\nAAA,10,310\nCash,,70\nTotal,,380\n",
        ("the file's value is 310.00", "ignore_columns", {"AAA": 10}, 70),
    ),
    "cash under an unknown heading": (
        "ticker,quantity,Arvo\nAAA,10,500\nCash and equivalents,,70\n",
        ("under no known heading", "columns", {"AAA": 10}, 70),
    ),
    "cash on two dates": (
        "Date,ticker,quantity\n2021-03-02,cash,570\n2021-03-03,AAA,10\n2021-03-03,cash,70\n",
        ("several dates", "columns", {"AAA": 10}, 70),
    ),
    "a bond by its name": (
        "Symbol,Name,Quantity\nAAA,Aaa Inc,10\nAAA,Aaa 4.5% 2030,5000\n",
        ("do not add up", "leave_alone", {"AAA": 10}, 0),
    ),
    "dated trades": (
        "Trade Date,Symbol,Side,Quantity\n2021-01-20,AAA,BUY,100\n2021-02-20,AAA,SELL,60\n",
        ("a list of trades", "columns", {"AAA": 40}, 0),
    ),
    "old prices": (
        "ticker,quantity,price\nAAA,10,44\nCCC,1,9\n",
        ("tolerance of 5%", "tolerance", {"AAA": 10, "CCC": 1}, 0),
    ),
    "pounds beside prices in pence": (
        "ticker,quantity,value\nBBB,10,200\ncash,,30\n",
        ("pence", "scale", {"BBB": 10}, 3000),
    ),
    "a total that is not the sum": (
        "Symbol,Quantity,Value\nAAA,10,500\nTotal,,900\n",
        ("the total is 900.00, but the rows add up to 500.00", "total_tolerance", {"AAA": 10}, 0),
    ),
    "a total beside bare quantities": (
        "Symbol,Quantity,Value\nAAA,100,\nTotal,,500\n",
        ("add up to 5,000.00", "total_tolerance", {"AAA": 100}, 0),
    ),
    "yen beside dollars": (
        "ticker,quantity,currency\nAAA,10,USD\ncash,1000,USD\ncash,150000,JPY\n",
        ("150,000.00 is in JPY", "rates", {"AAA": 10}, 2500),
    ),
    "cash in two currencies by its labels": (
        "ticker,quantity\nAAA,10\nCash EUR,1000\nCash JPY,150000\n",
        ("EUR and JPY", "currency rates", {"AAA": 10}, 2500),
    ),
    "positions in two currencies": (
        "ticker,quantity,value\nAAA,10,€500\nCCC,1,¥800\n",
        ("EUR and JPY", "currency rates", {"AAA": 10, "CCC": 1}, 0),
    ),
    "trades": (
        "Symbol,Action,Quantity,Price\nAAA,BUY,100,20\nAAA,SELL,60,30\n",
        ("a list of trades", "columns", {"AAA": 40}, 0),
    ),
    "trades under an unknown heading": (
        "Symbol,Vorgang,Quantity\nAAA,Kauf,100\nAAA,Verkauf,60\n",
        ("a list of trades", "columns", {"AAA": 40}, 0),
    ),
    "trades as types": (
        "Symbol,Type,Quantity\nAAA,Buy,100\nAAA,Sell,60\n",
        ("a list of trades", "columns", {"AAA": 40}, 0),
    ),
    "dates of no stated kind": (
        "Date,Symbol,Quantity\n2021-03-02,AAA,100\n2021-03-03,AAA,60\n",
        ("several dates", "columns", {"AAA": 60}, 0),
    ),
    "lots with dates of no stated kind": (
        "Date,Symbol,Quantity\n2021-03-02,AAA,100\n2021-03-03,AAA,60\n",
        ("lots that add up", "ignore_columns", {"AAA": 160}, 0),
    ),
    "a side under an unknown heading": (
        "Symbol,Flag,Quantity\nAAA,L,10\nCCC,S,5\n",
        ("CCC is short", "columns", {"AAA": 10, "CCC": -5}, 0),
    ),
    "two types": (
        "Symbol,Type,Quantity\nAAA,Osake,10\nAAA,Optio,5\n",
        ("do not add up", "leave_alone", {"AAA": 10}, 0),
    ),
    "a strike under an unknown heading": (
        "Symbol,Quantity,Toteutushinta\nAAA,10,\nAAA,20,55\n",
        ("one kind of holding", "leave_alone", {"AAA": 10}, 0),
    ),
    "a summary above its lots": (
        "Symbol,Acquired,Quantity\nAAA,,10\nAAA,2020-01-20,4\nAAA,2020-02-20,6\n",
        ("count them twice", "leave_alone", {"AAA": 10}, 0),
    ),
    "unknown headings": (
        "Arvopaperi;Määrä\nAAA;10\n",
        ("found Arvopaperi, Määrä", "columns", {"AAA": 10}, 0),
    ),
    "unknown cash": (
        "Symbol,Quantity,Value\nAAA,10,500\nKäteinen,,70\n",
        ("Käteinen has no quantity", "cash_rows", {"AAA": 10}, 70),
    ),
    "a table for each class": (
        "Stocks\nSymbol,Quantity\nAAA,10\n\nFunds\nSymbol,Quantity\nCCC,5\ncash,9\n",
        ("several tables", "tables", {"AAA": 10, "CCC": 5}, 9),
    ),
    "only ISINs": (
        "ISIN,Quantity\nZZ0000000009,10\n",
        ("by ISIN", "tickers", {"AAA": 10}, 0),
    ),
}


@pytest.mark.parametrize(("text", "expected"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_keys_that_settle_it(opened, text, expected):
    cause, names, shares, cash = expected
    message = refusal(opened, text)
    assert cause in message
    advice = advised_keys(message.replace("RATE", "0.01").replace("TICKER", "AAA"))
    opening = opened(text, *(key for key in advice if key.split()[0] in names.split()))
    assert (opening.shares, opening.cash) == (shares, cash)


@pytest.mark.parametrize(("long", "short"), [("+", "-"), ("1", "-1"), ("505", "-39")])
def test_a_short_that_only_a_sign_shows_is_refused_until_its_quantity_has_one(opened, long, short):
    text = f"Symbol,Quantity,Merkki\nAAA,10,{long}\nCCC,5,{short}\n"
    assert "CCC is short. Write a short as a negative quantity" in refusal(opened, text)
    assert opened(text.replace(",5,", ",-5,")).shares == {"AAA": 10, "CCC": -5}


def test_a_file_without_a_header_is_told_which_to_add(opened):
    assert "`ticker,quantity`" in refusal(opened, "AAA,10\nCCC,5\n")


def test_a_money_market_fund_is_cash_by_the_key_that_its_notice_names(opened):
    text = (
        "Name,Symbol,Shares,Price,Value\nAaa,AAA,10,50,500\nA Money Market Fund,MMMXX,900,1,900\n"
    )
    (key,) = advised_keys(said(opened(text)))
    assert opened(text, key).cash == 900


@pytest.mark.parametrize("rows", ["Cash,500\nCash balance,500", "Cash,500\nTotal cash,700"])
def test_unclear_cash_is_refused_unless_the_study_states_it(opened, rows):
    text = f"ticker,quantity\nAAA,10\n{rows}\n"
    assert "set live.cash" in refusal(opened, text)
    assert opened(text, live_keys="cash = 12").cash == 12


def test_money_is_brought_to_the_currency_of_the_prices():
    Path("holdings.csv").write_text(
        "ticker,quantity,price,currency\nAAA,10,5000,GBp\nBBB,1,2500,USD\ncash,700,,GBX\n"
    )
    closes = pd.DataFrame({"AAA": [50.0], "BBB": [2000.0]}, pd.to_datetime(["2021-03-03"]))

    def reconciled(**keys):
        holdings = read_holdings(HoldingsFile(path="holdings.csv", **keys), list(closes), "GBP")
        return holdings.cash, [notice.asset for notice in reconcile(holdings, closes)]

    assert reconciled() == (7, ["BBB"])
    assert reconciled(rates={"USD": 0.8}) == (7, [])
    with pytest.raises(InputError, match="the price of BBB is 2,500"):
        reconciled(rates={"USD": 1.0})


def test_one_account_can_be_chosen(opened):
    text = "Account,Symbol,Quantity\nA1,AAA,10\nA1,cash,5\nA2,AAA,2\nA2,cash,7\n"
    opening = opened(text, 'account = "A2"')
    assert (opening.shares, opening.cash) == ({"AAA": 2}, 7)
    assert "has only A1" in refusal(opened, text, 'account = "A3"')


def test_a_misspelt_role_or_heading_is_named(opened):
    text = "ticker,quantity\nAAA,1\n"
    assert "columns.tiker: unknown key" in refusal(opened, text, "columns = {tiker = 1}")
    assert "no column 'Kurs'" in refusal(opened, text, 'columns = {price = "Kurs"}')


def test_a_file_a_week_old_agrees_with_the_closes_of_its_week():
    opened = desk(AAA=[40, 42, 44, 46, 48, 50])
    assert opened("ticker,quantity,value\nAAA,10,400\n").shares == {"AAA": 10}


def test_an_older_file_agrees_only_if_it_gives_its_date():
    opened, text = desk(AAA=[40] * 3 + [50] * 20), "ticker,quantity,value\nAAA,10,400\n"
    assert "tolerance" in refusal(opened, text)
    assert opened(f"Positions as of 03/02/2021\n{text}").shares == {"AAA": 10}


@pytest.mark.parametrize("closes", [[50, 50, 50], [5, 5, 50]], ids=["adjusted", "as traded"])
def test_a_file_from_before_a_split_gives_no_orders(closes):
    write_prices(AAA=closes, BBB=[10, 10, 10])
    write_study(REAL)
    Path("holdings.csv").write_text("Symbol,Quantity,Price,Value\nAAA,1000,5,5000\n")
    with pytest.raises(InputError, match="before a split, download it again"):
        by_hand()
    assert not stored()
    Path("holdings.csv").write_text("Symbol,Quantity,Price,Value\nAAA,100,50,5000\n")
    assert orders(by_hand()) == [("sell", 50, "AAA"), ("buy", 250, "BBB")]
