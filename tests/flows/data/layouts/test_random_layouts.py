"""Known prices in random layouts and languages come back exact, or are refused with a key."""

import random
import re

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.data.layouts import read_panel
from flows.study import Layout

# An encoding, then the date, ticker, open, high, low, close and volume. The last are not known.
LANGUAGES = [
    "utf-8 Date Symbol Open High Low Close Volume",
    "cp1252 Datum Name Eröffnung Hoch Tief Schluss Umsatz",
    "cp932 日付 銘柄 始値 高値 安値 終値 出来高",
    "gbk 日期 代码 开盘 最高 最低 收盘 成交量",
    "utf-8 Päivä Osake Avaus Ylin Alin Päätös Vaihto",
    "utf-16 Ημέρα Μετοχή Άνοιγμα Υψηλό Χαμηλό Κλείσιμο Όγκος",
]
LAYOUTS = ["wide", "own dates", "one asset", "joined", "two lines", "long", "transposed"]


def make_bars(numbers, rows):
    """Each day's open, high, low, close and volume, from a walk of eight steps a day."""
    steps = numbers.normal(0, numbers.uniform(0.002, 0.01), rows * 8)
    walk = (numbers.uniform(20, 400) * np.exp(steps.cumsum())).reshape(rows, 8).round(2)
    volume = numbers.lognormal(12, 0.5, rows).round()
    fields = [walk[:, 0], walk.max(axis=1), walk.min(axis=1), walk[:, -1], volume]
    return pd.DataFrame(np.transpose(fields), pd.bdate_range("2021-01-13", periods=rows, unit="us"))


def lay_out(layout, bars, language, choices):
    """The lines of a file, its closes, and the keys that state its layout."""
    date, ticker, *names = language
    fields = choices.sample(range(5), 5)
    fields = [field for field in fields if field != 4 or choices.random() < 0.5]
    closes = pd.DataFrame({asset: bar[3] for asset, bar in bars.items()})
    pairs = [(asset, field) for asset in bars for field in fields]
    if choices.random() < 0.5:
        pairs.sort(key=lambda pair: fields.index(pair[1]))
    side_by_side = [[day, *(bars[a].at[day, f] for a, f in pairs)] for day in closes.index]
    keys = {"column": names[3]}
    if layout == "wide":
        return [[date, *closes], *map(list, closes.itertuples())], closes, {}
    if layout == "transposed":
        lines = [[ticker, *closes.index], *map(list, closes.T.itertuples())]
        return lines, closes, {"layout": "transposed"}
    if layout == "own dates":
        own = {
            a: closes[a].drop(choices.sample(list(closes.index[1:]), n)) for n, a in enumerate(bars)
        }
        cells = [[(date, a), *column.items(), *[("", "")] * 3] for a, column in own.items()]
        lines = [[cell for pair in line for cell in pair] for line in zip(*cells, strict=False)]
        return lines, pd.DataFrame(own), {}
    if layout == "one asset":
        lines = [[date, *(names[f] for f in fields)], *map(list, bars["AAA"][fields].itertuples())]
        return lines, closes[["AAA"]], keys
    if layout == "joined":
        form = choices.choice(["{0}.{1}", "{1}_{0}", "{0} {1}", "{1} ({0})"])
        return [[date, *(form.format(a, names[f]) for a, f in pairs)], *side_by_side], closes, keys
    if layout == "two lines":
        header = [[ticker, *(a for a, _ in pairs)], [date, *(names[f] for _, f in pairs)]]
        return [*header, *side_by_side], closes, {**keys, "header_rows": [1, 2]}
    lines = [[a, *row] for a, bar in bars.items() for row in bar[fields].itertuples()]
    lines = choices.sample(lines, len(lines))
    return [[ticker, date, *(names[f] for f in fields)], *lines], closes, keys


def write(path, lines, encoding, choices):
    form = choices.choice(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%Y/%m/%d", "%d-%b-%y"])
    delimiter, point = choices.choice([",.", ";,", "\t.", "\t,"])

    def spell(cell):
        if isinstance(cell, float):
            return f"{cell:.2f}".removesuffix(".00").replace(".", point)
        return cell if isinstance(cell, str) else f"{cell:{form}}"

    path.write_text("\n".join(delimiter.join(map(spell, line)) for line in lines), encoding)


@pytest.mark.parametrize("seed", range(126))
def test_a_table_is_exact_or_refused_until_its_keys_are_set(tmp_path, seed):
    choices, numbers, path = random.Random(seed), np.random.default_rng(seed), tmp_path / "AAA.csv"
    encoding, *language = LANGUAGES[seed % len(LANGUAGES)].split()
    rows = choices.choice([6, 20, 60])
    bars = {asset: make_bars(numbers, rows) for asset in ["AAA", "BRK.B", "7203.T"]}
    lines, closes, keys = lay_out(LAYOUTS[seed % len(LAYOUTS)], bars, language, choices)
    write(path, lines, encoding, choices)
    tables = [read_panel(path, Layout(**keys), kind="prices").table]
    try:
        tables.append(read_panel(path, Layout(), kind="prices").table)
    except InputError as refusal:
        named = re.findall(r"`(\w+)`", str(refusal))
        if not set(named) & set(keys):
            raise
    for table in tables:
        pd.testing.assert_frame_equal(
            table, closes, check_like=True, check_freq=False, check_exact=True
        )


@pytest.mark.parametrize("seed", range(30))
def test_assets_whose_prices_keep_their_order_are_no_bar(tmp_path, seed):
    numbers = np.random.default_rng(seed)
    rows, count = numbers.choice([5, 30, 250]), numbers.integers(3, 9)
    steps = numbers.normal(0, 0.01, (rows, 1)) + numbers.normal(0, 0.003, (rows, count))
    levels = 50 * numbers.choice([1.05, 1.3, 2]) ** np.arange(count)
    prices = pd.DataFrame(
        np.sort(levels * np.exp(steps.cumsum(axis=0))).round(2),
        pd.bdate_range("2021-01-13", periods=rows),
        [f"Fund {letter}" for letter in "ABCDEFGH"[:count]],
    )
    prices.to_csv(tmp_path / "funds.csv")
    panel = read_panel(tmp_path / "funds.csv", Layout(), kind="prices")
    np.testing.assert_array_equal(panel.table, prices)
    assert not panel.notices
