import datetime as dt
from pathlib import Path

import numpy as np
import pytest

from drcore import EqualWeight, InputError, MinVariance, walk_forward
from flows.data import load_data, to_csv
from flows.study import parse_study


def load(text, **settings):
    Path("data.csv").write_text(text, encoding="utf-8")
    return load_study({"source": "file", "path": "data.csv", **settings})


def load_study(data):
    return load_data(parse_study({"name": "test", "data": data}, Path()), Path("runs"))


def daily(*rows, header="A"):
    return f"date,{header}\n" + "".join(f"2020-01-{d:02},{row}\n" for d, row in enumerate(rows, 1))


@pytest.mark.parametrize(
    ("kind", "values", "total"),
    [("returns", (-0.1, 1.2), 0.98), ("percent", (-10, 120), 0.98), ("prices", (0.8, 0.88), 0.1)],
)
def test_the_kind_of_data_is_declared_not_guessed(kind, values, total):
    returns = load(daily(*values), kind=kind).returns()["A"]
    assert np.prod(1 + returns.to_numpy()) - 1 == pytest.approx(total)


def test_tickers_stay_as_typed():
    header = "NA,ON,0700.HK,BRK-B,^GSPC,EURUSD=X,0700"
    dataset = load(daily("1,1,1,1,1,1,1", header=header))
    assert to_csv(dataset.table).splitlines()[0] == f"date,{header}"


def test_a_ticker_cannot_become_a_spreadsheet_formula():
    assert to_csv(load(daily(1, header="=1+1")).table) == "date,'=1+1\n2020-01-01,1.0\n"


def test_rows_are_sorted_by_their_local_date():
    dataset = load("Date,A\n2023-08-11 00:00+02:00,2\n2023-08-10 00:00+02:00,1\n")
    assert to_csv(dataset.table) == "date,A\n2023-08-10,1.0\n2023-08-11,2.0\n"


def test_start_and_end_are_inclusive():
    dataset = load(daily(1, 2, 3, 4), start=dt.date(2020, 1, 2), end=dt.date(2020, 1, 3))
    assert list(dataset.table["A"]) == [2, 3]


def test_a_short_gap_is_filled_on_record_but_not_the_time_before_a_listing():
    dataset = load(daily("1,", "1,10", "1,", "1,11", "1,", header="A,B"))
    np.testing.assert_allclose(dataset.returns()["B"], [np.nan, 0, 0.1, 0])
    assert dataset.coverage()[1]["last"] == "2020-01-04"
    notices = [(notice.kind, notice.asset, notice.date) for notice in dataset.notices]
    assert notices == [("filled-price", "B", dt.date(2020, 1, 3))]


def test_a_filled_price_is_marked_and_is_other_data_than_an_unchanged_one():
    gap, flat = (load(daily("1,10", f"2,{b}", "3,11", header="A,B"), cash=True) for b in ("", 10))
    assert gap.filled.to_dict("list") == {"A": [0, 0], "B": [1, 0], "cash": [0, 0]}
    assert (gap.filled.dtypes == np.bool_).all()
    assert gap.table.equals(flat.table)
    assert gap.sha256() != flat.sha256()


def test_a_long_gap_is_on_record_and_keeps_its_jump():
    dataset = load(daily("1,10", *["1,"] * 6, "1,11", header="A,B"))
    np.testing.assert_allclose(dataset.returns()["B"], [0, 0, 0, 0, 0, np.nan, 0.1])
    assert "B has no value from 2020-01-02 to 2020-01-07" in dataset.notices[0].message


def backtest(b, model, **settings):
    a = [10, 10.2, 10.1, 10.4, 10.3, 10.6, 10.5, 10.9, 10.7, 11]
    dataset = load(
        daily(*(f"{x},{y}" for x, y in zip(a, b, strict=True)), header="A,B"), **settings
    )
    return walk_forward(dataset.returns(), {"it": model}, window=3, rebalance=1, lag=0)


def test_the_price_that_ends_a_gap_changes_no_decision_within_it():
    start = [20, 20.3, 19.9, 20.4, 20.1, "", ""]
    one, other = (backtest([*start, x, x, x], MinVariance()).weights for x in (21, 15))
    assert one[:"2020-01-07"].to_numpy().tobytes() == other[:"2020-01-07"].to_numpy().tobytes()
    assert not one.equals(other)


def test_a_delisting_is_not_foreseen_and_sells_at_the_last_price():
    result = backtest([20, 20.3, 19.9, 20.4, 20.1, *[""] * 5], EqualWeight(), max_fill=0)
    assert list(result.weights["it"].loc["2020-01-05"]) == pytest.approx([0.5, 0.5])
    assert result.returns.loc["2020-01-06", "it"] == pytest.approx(0.5 * (10.6 / 10.3 - 1))
    assert "delisted" in [notice.kind for notice in result.notices]


def test_the_hash_follows_the_values_not_their_spelling():
    assert load(daily(1, 2)).sha256() == load(daily("1.00", "2e0")).sha256()
    assert load(daily(1, 2)).sha256() != load(daily(1, 2.0001)).sha256()


def test_the_sample_is_skfolios_and_admits_to_survivors():
    from skfolio.datasets import load_sp500_dataset

    dataset = load_study({"source": "sample"})
    np.testing.assert_allclose(dataset.table, load_sp500_dataset(), rtol=1e-15)
    assert "survivors" in dataset.notices[0].message


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (daily(10, -2, 11), {}, "A is -2 on 2020-01-02, but a price must be positive"),
        (daily(-0.1, 1.2), {}, 'set data.kind to "returns"'),
        (daily(100, 101), {"kind": "returns"}, 'set data.kind to "prices"'),
        (daily(1.5, -2.5), {"kind": "returns"}, 'set data.kind to "percent"'),
        (daily(0.1, "inf"), {"kind": "returns"}, "A is inf on 2020-01-02"),
        (daily(1, "1O"), {}, "line 3: expected a number for A, got '1O'"),
        (daily(1, "1,5"), {}, "line 3: 3 cells, but the header has 2"),
        (daily("1,", header="A,B"), {}, "B has no value"),
        (daily("1,2", header="A,A"), {}, "2 columns are named 'A'"),
        (daily(1, header="SPY"), {"tickers": ["SPYY"]}, "no ticker 'SPYY'. Did you mean 'SPY'"),
        (daily(1), {"start": "2021-01-01"}, "runs from 2020-01-01 to 2020-01-01"),
        ("date,A\n01/02/2020,1\n", {}, "line 2: expected a date"),
        ("date,A\n2020-01-01,1\n2020-01-01,2\n", {}, "line 3: 2020-01-01 of A appears twice"),
        ("date,A\n2020-01-01 09:00,1\n2020-01-01 10:00,2\n", {}, "intraday.* 09:00 and 10:00"),
        ("2020-01-01,1\n2020-01-02,2\n", {}, "Add a header"),
        ("", {}, "expected a header"),
    ],
)
def test_data_that_cannot_be_right_is_refused(text, settings, message):
    with pytest.raises(InputError, match=message):
        load(text, **settings)
