"""Calendars that meet: periods dated differently, benchmarks, rates, and no hindsight."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

from flows.data import load_data
from flows.data.cleaning import clean
from flows.data.panel import Panel
from flows.pipelines.backtest import steps
from flows.study import Cleaning, parse_study

WEEKDAYS = pd.bdate_range("2019-01-01", "2020-12-31")


def walk(dates, name, seed=0):
    moves = np.random.default_rng(seed).normal(0, 0.01, len(dates))
    return pd.Series(100 * np.exp(moves.cumsum()), dates, name=name)


def load(*args, **settings):
    return load_data(study_of(*args, **settings), Path("runs"))


def study_of(columns, backtest=None, kind="prices", **data):
    if kind == "returns":
        columns = [column.pct_change().iloc[1:] for column in columns]
    pd.concat(columns, axis=1, sort=True).to_csv("data.csv", index_label="date")
    data = {"source": "file", "path": "data.csv", "kind": kind, **data}
    return parse_study({"name": "test", "data": data, "backtest": backtest or {}}, Path())


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize(
    ("one", "other"),
    [("ME", "BME"), ("MS", "BME"), ("QE", "BQE"), ("QS", "QE"), ("W-MON", "W-FRI"), ("YE", "BYE")],
)
def test_a_period_is_one_row_however_each_asset_dates_it(one, other, kind):
    a, b = (pd.date_range("1900-01-01", periods=121, freq=step) for step in (one, other))
    a, b = walk(a, "A"), walk(b, "B", 1)
    dataset = load([a, b], kind=kind)
    assert_allclose(dataset.returns(), np.c_[a.pct_change(), b.pct_change()][1:], atol=1e-14)
    assert list(dataset.returns().index) == list(np.maximum(a.index, b.index)[1:])
    assert [notice.kind for notice in dataset.notices] == ["matched-periods"]


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("dating", ["ME", "MS"])
def test_a_monthly_asset_among_daily_ones_is_named_and_resampling_mends_it(kind, dating):
    fund = walk(pd.date_range("2019-01-01", periods=24, freq=dating), "fund", 1)
    columns = [fund, walk(WEEKDAYS, "stock")]
    said = " ".join(notice.message for notice in load(columns, kind=kind).notices)
    assert "are monthly, among daily rows" in said
    assert 'data.resample = "monthly"' in said
    returns = load(columns, kind=kind, resample="monthly").returns()[-23:]
    stock = columns[1].resample("ME").last()
    assert_allclose(returns, np.c_[fund.pct_change(), stock.pct_change()][1:], atol=1e-14)


def test_a_week_of_a_sunday_to_thursday_market_is_resampled_to_its_thursday():
    dates = pd.bdate_range("2020-01-05", "2020-03-26", freq="C", weekmask="Sun Mon Tue Wed Thu")
    dataset = load([walk(dates, "A")], resample="weekly")
    assert (list(dataset.table.index.day_name()), dataset.notices) == (["Thursday"] * 12, ())


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize(
    ("dates", "resample"),
    [
        (WEEKDAYS[100:-50].delete(slice(5, None, 17)), None),
        (WEEKDAYS[100:-50].delete(slice(5, None, 17)), "weekly"),
        (pd.date_range("2019-03-01", "2020-11-30", freq="ME"), None),
        (pd.date_range("2019-03-01", "2020-11-30", freq="D"), None),
    ],
)
def test_a_benchmark_is_put_on_the_assets_dates_and_changes_nothing(dates, resample, kind):
    assets, index = [walk(dates, "A"), walk(dates, "B", 1)], walk(WEEKDAYS, "index", 2)
    settings = {"kind": kind, "cash": True} | ({"resample": resample} if resample else {})
    alone = load(assets, {"risk_free": 0.02}, **settings)
    beside = load([index, *assets], {"risk_free": 0.02, "benchmark": "index"}, **settings)
    assert_frame_equal(beside.returns(), alone.returns(), check_exact=True)
    assert [each for each in beside.notices if each.asset != "index"] == list(alone.notices)
    expected = index.reindex(alone.returns().index, method="ffill").pct_change()
    assert_allclose(beside.all_returns["index"][2:], expected[2:], atol=1e-14)


@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_a_monthly_benchmark_is_matched_by_month(kind):
    asset = walk(pd.date_range("2019-01-01", periods=24, freq="BME"), "A")
    index = walk(pd.date_range("2019-01-01", periods=24, freq="ME"), "index", 1)
    dataset = load([asset, index], {"benchmark": "index"}, kind)
    assert_allclose(dataset.all_returns["index"], index.pct_change()[1:], atol=1e-14)
    assert dataset.all_returns.index.equals(asset.index[1:])


def test_a_rates_calendar_adds_no_rows():
    asset = walk(WEEKDAYS[20:].delete(slice(5, None, 17)), "A")
    rate = pd.Series(2.0, pd.date_range("2019-01-01", "2021-02-01"), name="BILL")
    dataset = load([asset, rate], {"risk_free": {"ticker": "BILL", "kind": "annual-percent"}})
    assert_frame_equal(dataset.table, load([asset]).table)


@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("seed", range(6))
def test_cutting_the_data_short_changes_no_earlier_row(seed, kind):
    rng = np.random.default_rng(seed)
    table = pd.concat([walk(WEEKDAYS[:80], name, seed + ord(name)) for name in "ABCD"], axis=1)
    table = table if kind == "prices" else table.pct_change().iloc[1:]
    for column in (1, 1, 2, 2, 3, 3):
        start = rng.integers(12, 75)
        table.iloc[start : start + rng.integers(1, 12), column] = np.nan
    table.iloc[:4, 1] = table.iloc[rng.integers(30, 70) :, 3] = np.nan
    settings = Cleaning(max_fill=seed, resample="weekly" if seed % 2 else None)
    whole = clean(Panel(table), kind, settings)
    for rows in range(12, len(table), 3):
        part = clean(Panel(table[:rows]), kind, settings)
        finished = len(part.table) - bool(settings.resample)
        assert_frame_equal(part.table[:finished], whole.table[:finished], check_freq=False)
        assert_frame_equal(part.is_filled[:finished], whole.is_filled[:finished], check_freq=False)


@pytest.mark.parametrize(("rows", "max_fill"), [(4, 5), (9, 5), (4, 0)])
def test_a_holder_bears_the_jump_after_a_halt_of_any_length(rows, max_fill):
    a = pd.Series(10.0, WEEKDAYS[:20], name="A")
    b = pd.Series([10] * 6 + [np.nan] * rows + [6] * (14 - rows), a.index, name="B")
    rules = {"window": 2, "rebalance": 1, "lag": 0, "baselines": ["equal-weight"]}
    study = study_of([a, b], rules, max_fill=max_fill)
    dataset = load_data(study, Path("runs"))
    returns = steps.run_strategy(study, dataset, "equal-weight").returns["equal-weight"]
    assert (1 + returns).prod() - 1 == pytest.approx(-0.2)
