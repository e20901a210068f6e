"""One table, written in random combinations of forms, reads back equal."""

import csv
import gzip
import io
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest

from flows.data.layouts import read_panel
from flows.study import FileOptions

TICKERS = ["NA", "ON", "0700.HK", "BRK-B", "^GSPC", "EURUSD=X", "7203", "LOW"]
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%b %d, %Y"]
DATES += ["%d-%b-%y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00+02:00", "%m/%d/%Y 4:00 PM"]
MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")]


def lay_out(prices, random):
    """Each file's name, header and rows."""
    date = random.choice(["date", "Date", " DATE "])
    close = random.choice(["Adj Close", "adj_close", "CLOSE"])
    wide = [[day, *values] for day, values in zip(prices.index, prices.to_numpy(), strict=True)]
    long = [[day, ticker, price] for (day, ticker), price in prices.stack().items()]
    folder = {
        ticker: ([date, "Open", close], [[day, 1.5, price] for day, price in column.items()])
        for ticker, column in prices.items()
    }
    layouts = [{"all": ([date, *prices], wide)}, {"all": ([date, "Symbol", close], long)}, folder]
    return random.choice(layouts)


def speller(random):
    date, (point, group) = random.choice(DATES), random.choice(MARKS)
    dress = random.choice(["{}", " {} ", "${}", "{} €", "£ {}"])
    blank = random.choice(["", "null", "#N/A", "."])

    def spell(cell):
        if isinstance(cell, pd.Timestamp):
            return cell.strftime(date)
        if not isinstance(cell, float):
            return str(cell)
        text = f"{cell:,.2f}".translate({ord("."): point, ord(","): group})
        return blank if np.isnan(cell) else dress.format(text)

    return spell


def clutter(header, rows, random):
    rows = random.sample(rows, len(rows)) + rows[: random.randint(0, 2)]
    if random.random() < 0.3:
        header, rows = ["", *header], [[number, *row] for number, row in enumerate(rows)]
    for extra in ([], header):
        if random.random() < 0.3:
            rows.insert(random.randint(1, len(rows) - 1), extra)
    titles = [[], [["Prices"]], [["Prices, daily; 2024"], []], [["Currency", "USD"], []]]
    footers = [[], [["Source: a bank"]], [[], ["Copyright 2024, a bank"]]]
    return [*random.choice(titles), header, *rows, *random.choice(footers)]


def write(path, header, rows, random):
    form = random.choice(["csv", "csv", "tsv", "csv.gz", "xlsx", "parquet"])
    path, spell = path.with_name(f"{path.name}.{form}"), speller(random)
    if form == "parquet":
        frame = pd.DataFrame(rows, columns=header)
        (frame.set_index(header[0]) if random.random() < 0.5 else frame).to_parquet(path)
    elif form == "xlsx":
        book, typed = openpyxl.Workbook(), random.random() < 0.5
        for row in clutter(header, rows, random):
            book.active.append([(None if pd.isna(c) else c) if typed else spell(c) for c in row])
        book.save(path)
    else:
        text = io.StringIO()
        csv.writer(
            text,
            delimiter=random.choice(",;\t"),
            lineterminator=random.choice(["\n", "\r\n", "\r"]),
            quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        ).writerows([map(spell, row) for row in clutter(header, rows, random)])
        encodings = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]
        data = text.getvalue().encode(random.choice(encodings))
        path.write_bytes(gzip.compress(data) if form == "csv.gz" else data)


@pytest.mark.parametrize("seed", range(100))
def test_a_table_reads_back_equal_in_any_form(tmp_path, seed):
    choices, numbers = random.Random(seed), np.random.default_rng(seed)
    values = (10 ** numbers.uniform(-1, 7, (8, 3))).round(2)
    values[numbers.random(values.shape) < 0.1] = np.nan
    days = pd.bdate_range("2024-01-08", periods=8, unit="us")
    prices = pd.DataFrame(values, days, choices.sample(TICKERS, 3))
    folder = tmp_path / "prices"
    folder.mkdir()
    for name, (header, rows) in lay_out(prices, choices).items():
        write(folder / name, header, rows, choices)
    table = read_panel(folder, FileOptions(), kind="prices").table
    pd.testing.assert_frame_equal(
        table, prices, check_like=True, check_freq=False, check_exact=True
    )
