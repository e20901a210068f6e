"""Files as vendors save them. The expected values are read off each file."""

import pandas as pd
import pytest

from drcore import InputError
from flows.data.layouts import read_panel
from flows.data.parsing import read_table, read_tables
from flows.study import FileOptions


@pytest.mark.parametrize(
    ("name", "origin", "rows", "day", "value"),
    [
        ("investing_en", "Price", 39, "2021-01-29", 13432.87),
        ("investing_es", "Último", 39, "2025-11-05", 6796.29),
        ("nasdaq", "Close/Last", 20, "2020-05-22", 318.89),
        ("pence_pounds_error", "Adj Close", 23, "2022-06-06", 0.14550000429153442),
        ("pence_pounds_fixed", "Adj Close", 23, "2022-06-06", 14.5500004291534),
        ("stooq", "Close", 39, "2015-01-02", 172.069),
        ("unadjusted_split_error", "Adj Close", 22, "2023-03-15", 19940.7890625),
        ("yahoo_web", "Adj Close", 39, "2021-01-04", 127.33168),
        ("yahoo_web_null_rows", "Adj Close", 31, "2017-08-07", 20055.890625),
        ("yfinance_history", "Close", 69, "2018-04-11", 234.4095001220703),
    ],
)
def test_a_file_of_one_asset_is_named_after_the_file(shared, name, origin, rows, day, value):
    panel = read_panel(shared / "formats" / f"{name}.csv", FileOptions(), kind="prices")
    assert panel.origins == {name: origin}
    assert (len(panel.table), panel.table.loc[day, name]) == (rows, value)
    assert (panel.quotes is not None) == (origin == "Adj Close")


@pytest.mark.parametrize(
    ("name", "kind", "table", "shape", "cell", "value"),
    [
        ("long_table.csv", "prices", None, (21, 3), ("2019-01-31", "CVX"), 84.30463409423828),
        (
            "yfinance_download.csv",
            "prices",
            None,
            (40, 1),
            ("2015-01-02", "SPY"),
            169.68783569335938,
        ),
        ("fred_rate.csv", "percent", None, (59, 1), ("2017-10-10", "DGS10"), 2.35),
        ("french_factors.CSV", "percent", None, (1182, 4), ("1926-07-31", "RF"), 0.22),
        ("french_49_industries.CSV", "percent", 1, (1147, 49), ("1926-08-31", "Beer"), 27.03),
    ],
)
def test_a_file_that_names_its_assets_loads(shared, name, kind, table, shape, cell, value):
    panel = read_panel(shared / "formats" / name, FileOptions(table=table), kind=kind)
    assert (panel.table.shape, panel.table.loc[cell]) == (shape, value)


def test_frenchs_industries_ask_for_a_table_and_have_missing_codes(shared):
    path = shared / "formats/french_49_industries.CSV"
    with pytest.raises(InputError, match="2: Average Equal Weighted Returns -- Monthly"):
        read_panel(path, FileOptions(), kind="percent")
    panel = read_panel(path, FileOptions(table="value weighted returns monthly"), kind="percent")
    assert pd.isna(panel.table.loc["1926-07-31", "Soda"])


def test_brokers_files_split_into_sections_and_keep_their_totals(shared):
    schwab = read_table(shared / "formats/positions_schwab.CSV", FileOptions())
    assert schwab.texts(schwab.find("symbol"))[-1] == "Account Total"
    assert list(schwab.numbers(schwab.find("quantity"))[:3]) == [36.8179, 48.2304, 10_000]
    tables = read_tables(shared / "formats/positions_vanguard.csv", FileOptions())
    assert [list(table.lines[[0, -1]]) for table in tables] == [[2, 7], [12, 29]]
