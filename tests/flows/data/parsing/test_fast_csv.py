"""The fast reader of plain files gives what the careful reader gives, or leaves the file to it."""

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.data.layouts import read_panel
from flows.data.parsing import fast_csv, fast_grid, read_table
from flows.study import FileOptions

DIRT = (
    *("", " ", "NA", " NA", "nan", "-nan", "inf", "1e999", "+1.5", "+-1", "1.", ".5", "1E2", "1e"),
    *("0x10", "1_000", "1 000", "1,5", '"1,5"', '"2.5"', ' "2.5"', '"2', '2"', '""', "1.234"),
    *("$5", "5%", "(5)", "\u22125", " 7 ", "\t7", "\xa07", "-0", "-99.99", "oops", "é", "date"),
    *("\ufeff7", "7\x1a", "7\0", "7\r", "7\n", "7\n\n", "2020-02-30", "2020-01-03", "aa", " AA"),
)
SPELLINGS = ("{!r}", "{:.2f}", "{:.3f}", "{:.0f}", "{:.25f}", "{:.6e}")


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(fast_csv, "SMALLEST_BYTES", 0)
    monkeypatch.setattr(fast_csv, "BLOCK_BYTES", 200)


def pick(random, choices):
    return choices[random.integers(len(choices))]


def clean_rows(random):
    """A wide or a long table in which BB is listed late."""
    form, spelling = pick(random, ("%Y-%m-%d", "%Y%m%d", "%d/%m/%Y")), pick(random, SPELLINGS)
    days = pd.bdate_range("2020-01-02", periods=20).strftime(form)
    prices = 50 * np.exp(random.normal(0, 0.01, (20, 3)).cumsum(axis=0))
    cells = [[spelling.format(price) for price in row] for row in prices.tolist()]
    for row in cells[:12]:
        row[1] = ""
    tickers = pick(random, (["AA", "BB", "NA"], ["AA", "BB", "Ü"], ["7203", "6758", "9984"]))
    if random.random() < 0.5:
        return [["date", *tickers], *([day, *row] for day, row in zip(days, cells, strict=True))]
    rows = [["date", "ticker", "close", "adj close", "volume"]] + [
        [day, ticker, cell, cell, str(random.integers(10**6))]
        for day, row in zip(days, cells, strict=True)
        for ticker, cell in zip(tickers, row, strict=True)
    ]
    order = pick(random, ([0, 1, 2], [1, 0, 2, 3, 4]))
    return [[row[column] for column in order] for row in rows]


def write(path, rows, random):
    if random.random() < 0.2:
        rows = [[f'"{row[0]}"', *row[1:]] for row in rows]
    delimiter, end = pick(random, ",,,;\t|"), pick(random, ("\n", "\r\n"))
    text = end.join(map(delimiter.join, rows)) + pick(random, ("", end))
    path.write_bytes(text.encode(pick(random, ("utf-8", "utf-8-sig"))))


def spoil(rows, random):
    row = pick(random, (0, len(rows) - 1, *random.integers(10, len(rows), 8)))
    if random.random() < 0.75:
        rows[row][random.integers(len(rows[row]))] = pick(random, DIRT)
    else:
        extra = (rows[0], rows[row], rows[row][:-1], [*rows[row], "1"], [""], ["Total", "1", "2"])
        rows.insert(row + 1, list(pick(random, (*extra, [*rows[row][:-1], "51"]))))


def outcome(path, options, **choice):
    try:
        panel = read_panel(path, options, **choice)
    except InputError as error:
        return str(error)
    tables = {
        name: (list(table.index), list(table.columns), table.to_numpy().tobytes())
        for name, table in {"table": panel.table, **panel.parts}.items()
    }
    return tables, panel.notices, list(panel.origins.items())


@pytest.mark.parametrize("seed", range(200))
def test_both_readers_give_the_same_bits_notices_and_errors(seed, tmp_path, monkeypatch):
    random, path = np.random.default_rng(seed), tmp_path / "prices.csv"
    rows = clean_rows(random)
    for _ in range(faults := pick(random, (0, 1, 1, 1, 2))):
        spoil(rows, random)
    write(path, rows, random)
    options = FileOptions(decimal=pick(random, (None, None, None, ".", ",")))
    choice = {
        "kind": pick(random, ("prices", "prices", "percent")),
        "tickers": pick(random, (None, None, None, ["BB"])),
    }
    if not faults and "7203" not in rows[0]:
        assert fast_csv.read_fast(path, None) is not None
    fast = outcome(path, options, **choice)
    monkeypatch.setattr(fast_csv, "SMALLEST_BYTES", np.inf)
    assert fast == outcome(path, options, **choice)


@pytest.fixture
def table(tmp_path):
    lines = [f"2020-01-{day:02}, {day}.50 ,{day}" for day in range(1, 31)]
    (tmp_path / "prices.csv").write_text("\n".join(["date,A,B", *lines]))
    table = read_table(tmp_path / "prices.csv", FileOptions())
    assert isinstance(table.grid, fast_csv.FastGrid)
    return table


@pytest.mark.parametrize("kept", [0, 100])
def test_numbers_keep_their_spelling_however_often_it_is_asked_for(table, kept, monkeypatch):
    monkeypatch.setattr(fast_grid, "_SAMPLE_CELLS", kept)
    for _ in range(12):
        assert table.select(np.array([29, 0, 14])).texts(1) == ["30.50", "1.50", "15.50"]


def test_a_file_that_changes_while_it_is_read_is_refused(table):
    table.path.write_text(table.path.read_text().replace("30.50", "31.5"))
    with pytest.raises(InputError, match="changed while it was read"):
        table.texts(1)
