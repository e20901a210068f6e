import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

from drcore import InputError
from flows.data.export import export_csv, to_csv
from flows.data.layouts import read_panel
from flows.data.parsing import limits, read_table
from flows.study import FileData, FileOptions

DAY = "2020-01-02"


@pytest.fixture
def read(tmp_path):
    def read(content=None, kind="prices", tickers=None, name="A.csv", **options):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_panel(tmp_path / name, FileOptions(**options), kind=kind, tickers=tickers)

    return read


@pytest.mark.parametrize(
    ("text", "options", "day", "value"),
    [
        ("date,A\n2023-08-10 00:00:00+02:00,5", {}, "2023-08-10", 5),
        ("date,A\n01/02/2020,5", {"day_first": True}, "2020-02-01", 5),
        ("date,A\n01/02/2020,5", {"day_first": False}, DAY, 5),
        ("Datum;A\n2. März 2020;1.234,5", {}, "2020-03-02", 1234.5),
        (f"date;A\n{DAY};1.234", {"decimal": ","}, DAY, 1234),
        (f"date;A;B\n{DAY};1.234;0,5", {}, DAY, 1234),
        (f"date,A\n{DAY},1.234", {}, DAY, 1.234),
        (f"date,A\n{DAY},(1.5%)", {"kind": "returns"}, DAY, -0.015),
        (f"date,A\n{DAY},\u22121.5 %", {"kind": "percent"}, DAY, -1.5),
        (f"Date,Open,Close\n{DAY},4,5", {"column": "open"}, DAY, 4),
        (f"Name,Fund\nSaved,2024-05-06\n\ndate,A\n{DAY},5", {}, DAY, 5),
        (f"date,A\n,USD\n{DAY},5\nTotal,5", {}, DAY, 5),
        (f"date,TIC,A\n{DAY},4,5", {}, DAY, 5),
        (f",A,7203\n{DAY},5,6", {}, DAY, 5),
        (f"date,A,B\n{DAY},5,oops", {"tickers": ["A"]}, DAY, 5),
        ("A title\n\n,A\n202002, 1.5\n\nAnnual\n,A\n2020, 9.5", {}, "2020-02-29", 1.5),
        (f"Price,Close,Open\nTicker,A,A\nDate,,\n{DAY},5,4", {}, DAY, 5),
        (f"Ticker,A,A\nPrice,Open,Close\nDate,,\n{DAY},4,5", {}, DAY, 5),
        ("date,A\n43832,2020", {}, DAY, 2020),
        ("Datum;A\n43832,75;5", {}, DAY, 5),
        ("Price,Close,Open\nTicker,A,A\nDate,,\n43832,5,4", {}, DAY, 5),
        (f"date,A,Remarks\n{DAY},5,checked", {}, DAY, 5),
        (f",Close,Open\n,A,A\nDate,,\n{DAY},5,4", {}, DAY, 5),
    ],
)
def test_a_value_is_read_as_a_person_reads_it(read, text, options, day, value):
    assert read(text, **options).table["A"].to_dict() == {pd.Timestamp(day): value}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n01/02/2020,1", "line 2: .* got '01/02/2020'.* set `day_first`"),
        ("date,A\n13/02/2020,1\n02/14/2020,1", "line 3: expected a date"),
        (f"date,A\n{DAY},1\n2020-02-30,1", "line 3: expected a date"),
        (f"date,A\n{DAY},1\n,2\n2020-01-06,3", "line 3: the row has no date"),
        ("date,A\n21916,1", "got '21916'. If it counts days"),  # 2020-01-02 in Stata
        ("date,A\n91231,1", "got '91231'. If it counts days"),
        (f"date,A\n{DAY},1\n43833,1", "line 3: .*got '43833'"),
        (f"date,close,stock splits\n{DAY},1,-2", f"the splits of A have -2 on {DAY}"),
        (f"date;A\n{DAY};1.234", "line 2: .* got '1.234'.* set `decimal`"),
        (f'date,A\n{DAY},"1,234"', "line 2: .* got '1,234'.* set `decimal`"),
        (f"date;A\n{DAY};1.5\n2020-01-03;1,5", "line 3: .*one decimal mark"),
        (f"date,A\n{DAY},$1\n2020-01-03,€1", "line 3: .*one currency"),
        (f"date,A\n{DAY},1.5%", "expected a price"),
        (f"date,A\n{DAY},1.5M", "line 2: expected a number for A, got '1.5M'"),
        (f"date,A\n{DAY},1,5", "line 2: 3 cells, but the header has 2"),
        (f"date,A,B\n{DAY},1", "line 2: 2 cells, but the header has 3"),
        (f'date,A\n{DAY},"1\n2020-01-03,2', "line 2: a quote is never closed"),
        (f"date,A\n{DAY},1\n{DAY},2", f"line 3: {DAY} of A appears twice.* line 2"),
        (f"date,ticker,close\n{DAY},X,1\n{DAY},X,2", f"line 3: {DAY} of X appears twice"),
        (f"date,ticker,close\n{DAY},X,1\n{DAY},,2", "line 3: the row has no ticker"),
        (f"date,ticker,close\n{DAY},X,1\n2020-01-03,x,2", "line 3: 'x' looks like another"),
        (f"date,A,B\n{DAY},$1,€2", r"A is in \$, but B is in €"),
        ("date,é\n".encode() + b"\xe9", "line 2: this is not UTF-8"),
        (f"date,A,A\n{DAY},1,2", "2 columns are named 'A'"),
        (f"date,close,ma20\n{DAY},1,2", "several assets or describe one"),
        (f"date,open,high,low\n{DAY},1,2,3", "Set `column`"),
        (f"date,A\n{DAY},1\n\ndate,B\n{DAY},2", "Set `table`"),
        (f"{DAY},1\n2020-01-03,2", "Add a header"),
        ("", "expected a header"),
        ("date,A\n", "a row for each date"),
        (b"PK\x03\x04 cut off", "not a readable .xlsx"),
        (b"PAR1 cut off", "not a Parquet table"),
        (gzip.compress(b"date,A")[:-4], "damaged gzip"),
        (b"date,\x81\n", "set `encoding`"),
    ],
)
def test_an_unclear_file_is_refused_with_its_remedy(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "kind", "notice"),
    [
        (f"date,A\n{DAY},1\nAverage,1", "prices", "skipped-row"),
        (f"date,A\n{DAY},1\n{DAY},1.0", "prices", "repeated-row"),
        (f"date,Close\n{DAY},1", "prices", "unadjusted-close"),
        (f"date,A\n{DAY},-99.99", "percent", "missing-code"),
        (f"date,A\n{DAY} 23:00:00+00:00,1", "prices", "time-zone"),
        ("date,A\n43832,1", "prices", "serial-date"),
        (f"date,Nestlé\n{DAY},1".encode("cp1252"), "prices", "encoding"),
    ],
)
def test_what_is_left_out_or_assumed_is_on_record(read, text, kind, notice):
    assert [each.kind for each in read(text, kind).notices] == [notice]


def test_a_glob_joins_files_and_keeps_the_unadjusted_close(read):
    read(f"Date,Close,Adj Close\n{DAY},10,9", name="0700.HK.csv")
    read("Date,Close\n2020-01-03,5", name="NA.csv")
    panel = read(name="*.csv", tickers=["NA", "0700.HK"])
    assert panel.origins == {"NA": "Close", "0700.HK": "Adj Close"}
    np.testing.assert_array_equal(panel.table, [[np.nan, 9], [5, np.nan]])
    np.testing.assert_array_equal(panel.quotes, [[np.nan, 10], [np.nan, np.nan]])
    read("Date,Close\n2020-01-03,6", name="NA.txt")
    with pytest.raises(InputError, match="NA is in both"):
        read(name="NA.*")


@pytest.mark.parametrize(("name", "message"), [("**x/*", "stands alone"), ("x" * 300, "Cannot")])
def test_a_path_that_cannot_be_searched_is_refused(read, name, message):
    with pytest.raises(InputError, match=message):
        read(name=name)


def test_a_two_level_parquet_table_keeps_its_local_dates(read, tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["A", "LOW"]])
    index = pd.DatetimeIndex(["2023-08-10"], tz="Europe/Berlin")
    pd.DataFrame([[1.234, 2.0, 3.0, 4.0]], index, columns).to_parquet(tmp_path / "p.parquet")
    assert to_csv(read(name="p.parquet").table) == ",A,LOW\n2023-08-10,1.234,2.0\n"


def test_merged_headings_in_a_workbook_cover_their_columns(read, tmp_path):
    columns = pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]], names=["Price", "Ticker"])
    index = pd.DatetimeIndex([DAY], name="Date")
    pd.DataFrame([[1, 2, 3, 4]], index, columns).to_excel(tmp_path / "p.xlsx")
    assert read(name="p.xlsx").table.loc[DAY].to_dict() == {"A": 1, "B": 2}


def test_tickers_may_be_numbers_in_a_long_table(read):
    assert read(f"code,date,close\n0700,{DAY},5").table.loc[DAY].to_dict() == {"0700": 5}


def test_a_sheet_is_read_as_it_is_shown(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the returns"])
    sheet = book.create_sheet("Returns")
    sheet.append(["date", "A", 7203])
    sheet.append([pd.Timestamp(DAY), 0.015, 1.234])
    sheet["B2"].number_format = "0.0%"
    book.save(tmp_path / "r.xlsx")
    table = read(name="r.xlsx", kind="percent").table
    assert table.loc[DAY].to_dict() == {"A": 1.5, "7203": 1.234}


def test_rows_without_values_stay_in_a_table_that_is_not_of_prices(tmp_path):
    (tmp_path / "m.csv").write_text(f"Ticker,From,To\nNA,,\nON,{DAY},\nBRK-B,,\n")
    table = read_table(tmp_path / "m.csv", FileOptions())
    assert table.texts(table.find("symbol", "ticker")) == ["NA", "ON", "BRK-B"]
    assert list(table.dates(1).isna()) == [True, False, True]


@pytest.mark.parametrize("limit", ["BYTES", "ROWS", "CELLS", "ASSETS", "VALUES"])
def test_a_file_beyond_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, f"MAX_{limit}", 1)
    with pytest.raises(InputError, match="more than the limit of 1 "):
        read(f"date,ticker,close\n{DAY},X,1\n{DAY},Y,2")


def test_a_compressed_file_is_measured_unpacked(read, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 100_000)
    for content, name in ((None, "big.xlsx"), (gzip.compress(b" " * 100_000), "big.csv.gz")):
        with pytest.raises(InputError, match="10,000 bytes once unpacked"):
            read(content, name=name)


def test_an_export_reads_back_equal_with_its_tickers_as_typed(read):
    tickers = ["NA", "ON", "0700.HK", "BRK-B", "^GSPC", "EURUSD=X", "0700", "=1+1", "'@x", "a,b"]
    days = pd.DatetimeIndex([DAY, "2020-01-03"], name="date")
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(2, 10)), days, tickers)
    back = read(to_csv(table), "returns").table
    pd.testing.assert_frame_equal(back.rename_axis(index="date"), table, check_exact=True)


def test_no_text_in_an_export_can_run_as_a_formula():
    table = pd.DataFrame({"+a": ["@b"], "c": [-1.0]}, pd.Index(["-d"], name="=e"))
    assert to_csv(table) == "'=e,'+a,c\n'-d,'@b,-1.0\n"
    assert table.index.name == "=e"


def test_an_export_does_not_replace_a_file_of_its_own_folder(read, tmp_path):
    table = read(f"date,A\n{DAY},1").table
    with pytest.raises(InputError, match="the study's own data"):
        export_csv(table, tmp_path / "A.csv", FileData(source="file", path=tmp_path))
