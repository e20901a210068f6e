"""A table is read in its true shape, or refused with the key that states it."""

import numpy as np
import pandas as pd
import pytest
import xlwt

from drcore import EqualWeight, InputError, walk_forward
from flows.data import load_data
from flows.data.layouts import read_panel
from flows.study import Layout, parse_study

A, B, C = "2021-03-15", "2021-03-16", "2021-03-17"
BAR = f"{A},50.2,51,49.6,50.8,91000,48.1\n{B},50.9,51.4,50.1,50.3,64000,47.6\n"
BAR += f"{C},50.2,51.3,50,51.2,83000,48.5"


@pytest.fixture
def read(tmp_path):
    def read(content=None, kind="prices", tickers=None, name="X.csv", **keys):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_panel(tmp_path / name, Layout.parse(keys, "data"), kind=kind, tickers=tickers)

    return read


def histories(panel):
    return {
        asset: {f"{day:%Y-%m-%d}": value for day, value in column.dropna().items()}
        for asset, column in panel.table.items()
    }


OWN_DATES = {"P": {A: 1.5, C: 1.6}, "Q": {B: 7.5}}
TWO = {"P": {A: 1.5, B: 1.6}, "Q": {A: 7.5, B: 7.4}}
LONG = f"P,{A},1.5\nQ,{A},7.5\nP,{B},1.6\nQ,{B},7.4"


@pytest.mark.parametrize(
    ("text", "keys", "expected"),
    [
        (f"Dates,P,,Dates,Q\n{A},1.5,,{B},7.5\n{C},1.6,,,", {"tickers": ["P", "Q"]}, OWN_DATES),
        (f"Date,Q,Date,P\n{B},7.5,{A},1.5\n,,{C},1.6", {}, OWN_DATES),
        (f"Päivä,P,Päivä.1,Q\n{A},1.5,{B},7.5\n{C},1.6,,", {"date_column": 1}, OWN_DATES),
        ("Date,P,Date,Q\n44270,1.5,44271,7.5\n44272,1.6,,", {}, OWN_DATES),
        (f"P,,,Q,\nDate,PX_LAST,,Date,PX_LAST\n{A},1.5,,{B},7.5\n{C},1.6,,,", {}, OWN_DATES),
        (f"P,Close,Q,Close\n{A},1.5,{B},7.5\n{C},1.6,,", {}, OWN_DATES),
        (f"Date,P,Date,Q\n{A},1.5,{B},7.5", {"column": "Q"}, {"X": {B: 7.5}}),
        (f"Date,Open,Close,Ex date,Paid\n{A},1,2,{C},1\n{B},1,3,,", {}, {"X": {A: 2, B: 3}}),
        (f'"Index","P","Q"\n"{A}","{A}",1.5,7.5\n"{B}","{B}",1.6,7.4', {}, TWO),
        (f'"day","P","Q"\n"1","{A}",1.5,7.5\n"2","{B}",1.6,7.4', {}, TWO),
        (
            f"Index,P.Open,P.High,P.Low,P.Close,P.Volume,P.Adjusted\n{BAR}",
            {},
            {"P": {A: 48.1, B: 47.6, C: 48.5}},
        ),
        (
            f"date,Close_BRK.B,Close_LOW,Adj Close_BRK.B,Adj Close_LOW\n{A},2,4,1,3",
            {},
            {"BRK.B": {A: 1}, "LOW": {A: 3}},
        ),
        (
            f"date,Gold Price,Gold Miners\n{A},1,2",
            {},
            {"Gold Price": {A: 1}, "Gold Miners": {A: 2}},
        ),
        ("日付,始値,高値,安値,終値\n2021年3月15日,5,7,4,6", {}, {"X": {A: 6}}),
        (f"ts_code,trade_date,close\n{LONG}", {}, TWO),
        (f"osake,päivä,hinta\n{LONG}", {}, TWO),
        (f"k,date,close\n7,{A},1\n9,{A},2", {"ticker_column": "k"}, {"7": {A: 1}, "9": {A: 2}}),
        (f"date,NAV,LOW,F\n{A},1,2,3", {"layout": "wide", "tickers": ["F"]}, {"F": {A: 3}}),
        (f"asset,{A},{B}\nP,1.5,1.6\nQ,7.5,7.4", {"layout": "transposed"}, TWO),
        (f"Run,7,8\nday,P,Q\n{A},1.5,7.5\n{B},1.6,7.4", {"header_rows": 2}, TWO),
        (
            f"Osake,P,,Q,\nPäivä,Avaus,Päätös,Avaus,Päätös\n{A},1,1.5,7,7.5\n{B},1,1.6,7,7.4",
            {"header_rows": [1, 2], "column": "Päätös"},
            TWO,
        ),
        (f"date,P,Q,who\n{A},1.5,7.5,me\n{B},1.6,7.4,me", {"skip_columns": ["who"]}, TWO),
        ("day,P,Q\n2021-074,1.5,7.5\n2021-075,1.6,7.4", {"date_format": "%Y-%j"}, TWO),
        ("open,close,time\n1,2,1615815000", {}, {"X": {A: 2}}),  # 13:30 in UTC
        ("time,open,close\n1615734000000,1,2", {"timezone": "Asia/Tokyo"}, {"X": {A: 2}}),
        ("Set,P,Q\nT1,1.5,7.5\nT2,1.6,7.4", {"frequency": "daily", "first_date": A}, TWO),
        (
            "P,Q\n1.5,7.5\n1.6,7.4",
            {"frequency": "monthly", "first_date": "2020-01-01", "tickers": ["P"]},
            {"P": {"2020-01-31": 1.5, "2020-02-29": 1.6}},
        ),
        (
            "t,P\n1,1.5\n2,1.6",
            {"frequency": "weekly", "first_date": A},
            {"P": {A: 1.5, "2021-03-22": 1.6}},
        ),
        (f"date,permno,prc\n{A},1,-8.5\n{B},1,0\n{C},1,9", {}, {"1": {A: 8.5, C: 9}}),
        (
            f"date,permno,ret\n{A},1,C\n{B},1,-66.0\n{C},1,0.1",
            {"kind": "returns"},
            {"1": {C: 0.1}},
        ),
        (
            f"date,ticker,ccy,close\n{A},P,USD,1\n{A},Q,JPY,900",
            {"tickers": ["Q"]},
            {"Q": {A: 900}},
        ),
        (f"date,P\n{A},1\n2190-01-04,", {}, {"P": {A: 1}}),
        ("open_time,open,close\n1615766400000000,1,2", {}, {"X": {A: 2}}),
        (
            "ticker,volume,close,window_start\nP,170735,1.5,1615766400000000000\n"
            "P,201005,1.6,1615852800000000000",
            {},
            {"P": TWO["P"]},
        ),
        ("time,P,time.1,Q\n1615766400,1.5,1615852800,7.5\n1615939200,1.6,,", {}, OWN_DATES),
        (
            "Date,P,Date,Q\n202101,1.5,202102,7.5",
            {},
            {"P": {"2021-01-31": 1.5}, "Q": {"2021-02-28": 7.5}},
        ),
        ("date,P\n2021Q1,1\nQ2 2021,2", {}, {"P": {"2021-03-31": 1, "2021-06-30": 2}}),
        ("date,P\nFeb-21,1", {"date_format": "%b-%y"}, {"P": {"2021-02-28": 1}}),
        ("date,P\n21-03-15,1.5\n21-03-16,1.6", {"date_format": "%y-%m-%d"}, {"P": TWO["P"]}),
        (
            "date,P\n31/12/19,1\n31/12/20,2\n31/12/21,3",
            {},
            {"P": {"2019-12-31": 1, "2020-12-31": 2, "2021-12-31": 3}},
        ),
        (f"date,DAY,P\n{A},1,2", {}, {"DAY": {A: 1}, "P": {A: 2}}),
        (f"date,field,value\n{A},open,1\n{A},close,2", {"tickers": ["close"]}, {"close": {A: 2}}),
        (f"Name,Pear,Quince\nCode,P,Q\nCURRENCY,E,E\n{A},1.5,7.5\n{B},1.6,7.4", {}, TWO),
        (f"date,P,ccy1,Q,ccy2\n{A},1,USD,900,JPY", {"tickers": ["Q"]}, {"Q": {A: 900}}),
        (f"Date,Open,Close\n{B},1.5,2\n{B},0.24 Dividend,\n{A},1.4,3", {}, {"X": {A: 3, B: 2}}),
        (f"date,RET,DLRET\n{A},0.1,\n{B},,-0.4", {"kind": "returns"}, {"X": {A: 0.1, B: -0.4}}),
    ],
)
def test_a_layout_is_read_exactly(read, text, keys, expected):
    assert histories(read(text, **keys)) == expected


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (f"Date,Close,Date,Close\n{A},1,{B},2", {}, "dates of its own, but no ticker"),
        (f"P,Date,Q,Date\n1,{A},2,{B}", {}, "put each asset's dates on its left"),
        (f"from,to,P\n{A},{B},1", {}, "different dates. Set `date_column`"),
        (f"Date,P,Date,Q\n{A},1,{A},2\n{B},1,,2\n{C},1,{C},2", {}, "line 3: the row has no date"),
        (f"Pvm,Avaus,Ylin,Alin,Päätös,Vaihto,Oikaistu\n{BAR}", {}, "Ylin as the high.*`column`"),
        (f"D,O,H,L,C,V,A\n{BAR}", {}, "H as the high and L as the low"),
        (f"date,NAV,LOW,F\n{A},1,2,3", {}, 'Set `layout` to "wide"'),
        (f"date,a,b,close\n{A},P,x,1\n{A},Q,y,2", {}, "Set `ticker_column`"),
        (f"k,date,close\n7,{A},1\n9,{A},2", {"column": "close"}, "set `ticker_column`"),
        (f"date,ticker,valuutta,close\n{A},P,USD,1\n{A},Q,JPY,9", {}, "JPY, USD.*`skip_columns`"),
        (f"date,ticker,currency,close\n{A},P,GBP,1\n{A},Q,GBp,9", {}, "GBP, GBX"),
        (f"date,P,Q\n,USD,JPY\n{A},1,900", {}, "P is in USD, but Q is in JPY"),
        (f"date,P\n{A},1\n2162-03-16,2", {}, "line 3: 2162-03-16 is in the future"),
        ("date,P\n12/30/68,1\n01/02/69,2", {}, "line 2: .*future.*two digits"),
        ("time,close\n1615734000,1", {}, "Set `timezone`"),
        ("Set,P\nT1,1\nT2,2", {}, "set `frequency` and `first_date`"),
        ("Set,P\nT1,1", {"frequency": "weekly"}, "data.first_date: a table without dates"),
        (f"date,P\n{A},1", {"frequency": "daily", "first_date": A}, "Remove `frequency`"),
        ("Set,P" + "\nT,1" * 300, {"frequency": "yearly", "first_date": A}, "end in the future"),
        (f"asset,{A},{B}\nP,1.5,1.6\nQ,7.5,7.4", {}, '"transposed"'),
        (f"date,P\n{A},1", {"date_column": "day"}, "no column 'day'. Set `date_column`"),
        (f"date,P\n{A},1", {"header_rows": 9}, "Check `header_rows`"),
        (f"date,P\n{A},1", {"timezone": "Tokyo"}, "data.timezone"),
        (f"date,log_return\n{A},0.1", {"kind": "returns"}, '"log-returns"'),
        (f"date,P_logret,Q_logret\n{A},0.1,0.2", {"kind": "percent"}, '"log-returns"'),
        (
            f"date,ticker,ret,exit\n{A},P,0.1,\n{B},P,0.1,\n{A},Q,0.1,-0.3",
            {"kind": "returns"},
            "'exit' has values only on assets' last rows.*`delisting_column`",
        ),
        (f"date,Rendite (stetig)\n{A},0.1", {"kind": "returns"}, '"log-returns"'),
        (f"date,dailyLogReturn\n{A},0.1", {"kind": "returns"}, '"log-returns"'),
        (f"date,retorno logarítmico\n{A},0.1", {"kind": "returns"}, '"log-returns"'),
        (f"Ngày,Giá,Khối lượng\n{A},50,9100\n{B},51,6400\n{C},50,8300", {}, "as a volume"),
        (f"Date,Bid,Ask\n{A},1,2", {}, "Set `column` to one of Bid, Ask"),
        (f"date,field,value\n{A},open,1\n{A},close,2", {}, "describe one asset.*`tickers`"),
        (f"Date,Year,P\n{A},2021,1", {}, "Year would be read as an asset.*`skip_columns`"),
        ("date,P\n21-03-15,1\n21-03-16,2\n21-03-17,3", {}, "year may come first.*`date_format`"),
        ("date,P\nFeb-21,1", {}, "expected a date.*`date_format`"),
        (f"date,Time,P\n{A},16:00,1", {}, "expected a number for Time.*`skip_columns`"),
        (f"date P Q\n{A} 1 2", {}, "has one column. Separate"),
        (
            f"Name,Pear,Quince\nCode,P,Q\nCURRENCY,U$,Y\n{A},1,900",
            {},
            r"P is in U\$, but Q is in Y",
        ),
        (f"date,P,ccy1,Q,ccy2\n{A},1,USD,900,JPY", {"tickers": ["P", "Q"]}, "but Q is in JPY"),
        (f"date,P.Close,P.Currency,Q.Close,Q.Currency\n{A},1,USD,900,JPY", {}, "but Q is in JPY"),
        (f"date,ticker,Moneda,close\n{A},P,Euro,1\n{A},Q,Yen,900", {}, "EURO, YEN"),
        (b"\xd0\xcf\x11\xe0 cut off", {}, "locked or damaged workbook"),
        (f"Day,トヨタ自動車,ソニー\n{A},1,2".encode("cp932"), {}, '`encoding`.*"cp932".*トヨタ'),
    ],
)
def test_an_unclear_layout_is_refused_with_its_key(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        (f"Pvm,Ylin,Alin,Loppu\n{A},51,49,50.8\n{B},52,50,50.3\n{C},51,49,51", "layout", "high"),
        (f"D,P,V\n{A},50,9100.5\n{B},51,6400.5\n{C},50,8300.5", "layout", "V behaves as a volume"),
        (f"date,Pear (USD),Quince (JPY)\n{A},1,900", "currency", "different currencies"),
        (f"date,permno,prc,cfacpr\n{A},1,50,2", "unread-adjustment", "without cfacpr"),
        (f"date,open,close,Split\n{A},1,2,1.1", "unread-adjustment", "without Split"),
        (f"date,permno,ticker,close\n{A},1,P,5\n{B},2,P,9", "ticker-change", 'to "permno"'),
    ],
)
def test_a_table_that_may_mean_something_else_gets_a_notice(read, text, kind, words):
    (notice,) = (notice for notice in read(text).notices if notice.kind != "unadjusted-close")
    assert notice.kind == kind
    assert words in notice.message


def test_files_in_different_currencies_are_not_joined(read):
    read(f"date,open,close,currency\n{A},1,2,USD", name="P.csv")
    read(f"date,open,close,currency\n{A},1,2,JPY", name="Q.csv")
    with pytest.raises(InputError, match=r"P.csv is in USD, but .*Q.csv is in JPY"):
        read(name="*.csv")
    assert list(read(name="*.csv", skip_columns=["currency"]).table) == ["P", "Q"]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("cp932", "日付,トヨタ"),
        ("gbk", "日期,贵州茅台"),
        ("cp949", "날짜,삼성전자"),
        ("big5", "日期,台積電"),
        ("cp1251", "Дата,Газпром"),
    ],
)
def test_a_known_heading_shows_the_code_page(read, encoding, header):
    panel = read(f"{header}\n{A},5".encode(encoding))
    assert histories(panel) == {header.split(",")[1]: {A: 5}}
    assert [notice.kind for notice in panel.notices] == ["encoding"]


def test_an_xls_workbook_is_read_as_it_is_shown(read, tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Returns")
    for column, heading in enumerate(["date", "P", 7203]):
        sheet.write(0, column, heading)
    sheet.write(1, 0, pd.Timestamp(A), xlwt.easyxf(num_format_str="dd/mm/yy"))
    sheet.write(1, 1, 0.015, xlwt.easyxf(num_format_str="0.0%"))
    sheet.write(1, 2, 1.234)
    book.save(tmp_path / "r.xls")
    assert histories(read(name="r.xls", kind="percent")) == {"P": {A: 1.5}, "7203": {A: 1.234}}


@pytest.mark.parametrize(
    ("last_rows", "kind", "expected"),
    [
        ("2021-02-26,2,,,-0.4", "returns", -0.4),
        ("2021-02-26,2,4,-0.5,-0.4", "returns", -0.7),
        ("2021-02-26,2,4,-50,-40", "percent", -70),
        ("2021-02-26,2,4,-0.5,-0.4", "log-returns", -0.9),
        ("2021-02-10,2,,,-0.4", "returns", -0.4),
        ("2021-02-26,2,,B,\n2021-03-31,2,,,-0.4", "returns", -0.4),
        ("2021-02-26,2,,,-0.4", "prices", 4.8),
    ],
)
def test_a_delisting_return_follows_the_last_value(read, last_rows, kind, expected):
    months = ["2021-01-29", "2021-02-26", "2021-03-31"]
    lines = [f"{month},1,5,0.01," for month in months] + ["2021-01-29,2,8,0.02,", last_rows]
    table = read("\n".join(["date,permno,prc,ret,dlret", *lines]), kind).table
    assert list(table.index) == list(pd.to_datetime(months))
    np.testing.assert_allclose(table["2"].iloc[1:], [expected, np.nan])


def swap(day):
    return day.replace(month=day.day, day=day.month) if day.day <= 12 else day


@pytest.mark.parametrize("damage", ["all", "text stays", "newest first", "sorted", "one month"])
def test_swapped_days_and_months_are_refused_or_repaired(read, damage):
    days = pd.bdate_range("2021-01-04", "2021-08-31")
    is_hit = days.month == 3 if damage == "one month" else days.month > 0
    if damage == "one month":  # the other months lack the dates that the swapped ones become
        days, is_hit = days[is_hit | (days.day != 3)], is_hit[is_hit | (days.day != 3)]
    form = "%m/%d/%Y" if damage == "text stays" else "%Y-%m-%d"
    lines = [
        f"{swap(day):%Y-%m-%d},{row}" if hit and day.day <= 12 else f"{day:{form}},{row}"
        for row, (day, hit) in enumerate(zip(days, is_hit, strict=True))
    ]
    lines = {"newest first": lines[::-1], "sorted": sorted(lines)}.get(damage, lines)
    with pytest.raises(InputError, match=r"day and month seem swapped.*`on_swapped_dates`"):
        read("\n".join(["date,P", *lines]))
    panel = read(on_swapped_dates="repair")
    assert panel.table["P"].to_dict() == dict(zip(days, range(len(days)), strict=True))
    assert [notice.kind for notice in panel.notices] == ["swapped-date"]
    assert not read(on_swapped_dates="accept").notices


@pytest.mark.parametrize("step", ["D", "B", "W-SUN", "MS", "ME", "BMS", "SMS", "QS"])
def test_sound_dates_are_not_taken_for_swapped_in_any_order(read, step):
    days = pd.date_range("2003-01-01", periods=60, freq=step)
    for order in (days, days[::-1], days[30:].append(days[:30]), days[np.arange(60) * 7 % 60]):
        assert not read("date,P\n" + "".join(f"{day:%Y-%m-%d},1\n" for day in order)).notices


def test_a_month_that_is_not_over_is_read_with_a_notice(read):
    months = pd.period_range(end=pd.Timestamp.now() + pd.Timedelta(days=3), periods=4, freq="M")
    panel = read("date,P\n" + "".join(f"{month},1\n" for month in months))
    assert [notice.kind for notice in panel.notices] == ["open-period"]


def load(folder, text, backtest=None, **data):
    (folder / "X.csv").write_text(text)
    study = {"name": "test", "data": {"source": "file", "path": "X.csv", **data}}
    return load_data(parse_study({**study, "backtest": backtest or {}}, folder), folder)


def test_log_returns_compound_by_adding_up(tmp_path):
    text = f"date,log_return\n{A},{np.log(1.5)}\n{B},{-np.log(1.5)}"
    np.testing.assert_allclose(
        load(tmp_path, text, kind="log-returns").returns(), [[0.5], [-1 / 3]]
    )
    with pytest.raises(InputError, match="divide the values by 100"):
        load(tmp_path, f"date,P\n{A},1.2\n{B},-0.9", kind="log-returns")


def test_cash_earns_a_rate_that_is_given_in_logs(tmp_path):
    text = "date,P,RF\n" + "".join(f"2021-0{month},0.1,{np.log(1.01)}\n" for month in (1, 2, 3))
    rules = {"risk_free": {"ticker": "RF", "kind": "log-returns"}}
    dataset = load(tmp_path, text, rules, kind="log-returns", cash=True)
    np.testing.assert_allclose(dataset.returns(), [[np.exp(0.1) - 1, 0.01]] * 3)


def test_a_holder_bears_the_delisting_return(tmp_path):
    lines = [f"2021-0{month},{asset},0," for month in (1, 2, 3) for asset in (1, 2)]
    lines += ["2021-04,1,0,", "2021-04,2,,-0.6", "2021-05,1,0,"]
    dataset = load(tmp_path, "\n".join(["date,permno,ret,dlret", *lines]), kind="returns")
    result = walk_forward(dataset.returns(), {"equal": EqualWeight()}, window=2)
    assert np.prod(1 + result.returns["equal"].to_numpy()) == pytest.approx(0.7)
