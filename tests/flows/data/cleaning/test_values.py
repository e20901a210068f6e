import datetime as dt

import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from flows.data.cleaning import clean
from flows.data.panel import Panel
from flows.study import Cleaning

nan = np.nan


def table(*values):
    dates = pd.bdate_range("2024-01-01", periods=len(values))
    return pd.DataFrame({"A": values}, dates, dtype=float)


def cleaned(values, kind="prices", on_unit_switch="raise", **parts):
    return clean(Panel(values, **parts), kind, Cleaning(on_unit_switch=on_unit_switch))


def flags(panel):
    return [(notice.kind, notice.asset, str(notice.date)) for notice in panel.notices]


def sample(shared, name, column="Adj Close"):
    rows = pd.read_csv(shared / "formats" / f"{name}.csv")
    dates = pd.to_datetime(rows["Date"].str[:10]).to_numpy()
    return pd.DataFrame({"A": rows[column].to_numpy()}, dates).sort_index()


@pytest.mark.parametrize(
    ("values", "kind", "message"),
    [
        ((10, -2, 11), "prices", "A is -2 on 2024-01-02, but a price must be positive"),
        ((10, 0, 11), "prices", "A is 0 on 2024-01-02"),
        ((-0.1, 1.2), "prices", 'set data.kind to "returns"'),
        ((100, 101), "returns", 'set data.kind to "prices"'),
        ((1.5, -2.5), "returns", 'set data.kind to "percent"'),
        ((0.1, np.inf), "returns", "must be finite"),
        ((nan, nan), "prices", "A has no value"),
        ((609.6, 5.854), "prices", "A changes about 100-fold on 2024-01-02.*on_unit_switch"),
        ((5.854, nan, 609.6), "prices", "100-fold on 2024-01-03"),
        ((1, -99.04), "percent", "100-fold on 2024-01-02"),
    ],
)
def test_values_that_cannot_be_right_are_refused(values, kind, message):
    with pytest.raises(InputError, match=message):
        cleaned(table(*values), kind)


def test_a_bad_quote_is_refused():
    with pytest.raises(InputError, match="A is 0 on 2024-01-02, but an unadjusted close"):
        cleaned(table(1, 1), quotes=table(1, 0))


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("returns", (-0.1, 1.2)),
        ("prices", (0.8, 0.88)),
        ("returns", (0.01, -1)),
        ("prices", (100, 48.1, 50)),
        ("prices", (100, 28, 22)),
        ("prices", (100,)),
    ],
)
def test_small_prices_large_gains_and_crashes_pass_untouched(kind, values):
    panel = cleaned(table(*values), kind)
    assert (tuple(panel.table["A"]), panel.notices) == (values, ())


@pytest.mark.parametrize(("choice", "first"), [("repair", 6.096), ("accept", 609.6)])
def test_a_unit_switch_is_repaired_or_accepted_on_record(choice, first):
    prices = table(609.6, 5.854)
    panel = cleaned(prices, on_unit_switch=choice, quotes=prices)
    np.testing.assert_allclose(panel.table["A"], [first, 5.854])
    np.testing.assert_allclose(panel.quotes["A"], [first, 5.854])
    assert flags(panel) == [("unit-switch", "A", "2024-01-02")]
    assert prices.iloc[0, 0] == 609.6


@pytest.mark.parametrize("dividend", [10, 0.1], ids=["in pence", "in pounds"])
def test_a_repair_puts_a_dividend_in_the_latest_unit(dividend):
    parts = {"quotes": table(500, 490, 4.9, 4.8), "dividends": table(nan, dividend, nan, 0.1)}
    panel = cleaned(table(480.2, 480.2, 4.802, 4.8), on_unit_switch="repair", **parts)
    np.testing.assert_allclose(panel.dividends["A"], [nan, 0.1, nan, 0.1])


def test_a_unit_switch_in_returns_is_repaired():
    panel = cleaned(table(1, -98.98, 9800), "percent", "repair")
    np.testing.assert_allclose(panel.table["A"], [1, 2, -1])


def test_quotes_may_jump_at_a_split_but_not_without_one():
    prices, quotes = table(5, 5), table(0.05, 5)
    panel = cleaned(prices, on_unit_switch="repair", quotes=quotes, splits=table(nan, 0.01))
    assert (list(panel.quotes["A"]), panel.notices) == ([0.05, 5], ())
    with pytest.raises(InputError, match="A's unadjusted close changes"):
        cleaned(prices, quotes=quotes, splits=table(nan, nan))


def test_yahoos_pence_and_pounds_repair_to_the_returns_of_their_fixed_twin(shared):
    panel = cleaned(sample(shared, "pence_pounds_error"), on_unit_switch="repair")
    fixed = sample(shared, "pence_pounds_fixed")
    np.testing.assert_allclose(panel.table.pct_change(), fixed.pct_change(), atol=1e-12)
    assert "2022-05-09, 2022-05-20" in panel.notices[0].message


def test_yahoos_unadjusted_split_is_flagged(shared):
    panel = cleaned(sample(shared, "unadjusted_split_error"))
    assert flags(panel) == [("likely-split", "A", "2023-03-29")]


@pytest.mark.parametrize(
    ("values", "kind", "splits"),
    [
        ((100, 50.5), "prices", None),
        ((10, 104), "prices", None),
        ((100, 0.1), "prices", None),
        ((0.01, -0.75), "returns", None),
        ((90, 61), "prices", table(nan, 1.5)),
    ],
)
def test_a_jump_by_a_splits_ratio_is_flagged_and_left(values, kind, splits):
    panel = cleaned(table(*values), kind, splits=splits)
    assert flags(panel) == [("likely-split", "A", "2024-01-02")]
    assert tuple(panel.table["A"]) == values


def test_ten_rows_without_a_move_are_stale_and_nine_are_not():
    assert not cleaned(table(*[5] * 10, 5.1)).notices
    (notice,) = cleaned(table(*[5] * 11, 5.1)).notices
    assert "A does not move from 2024-01-02 to 2024-01-15" in notice.message
    assert flags(cleaned(table(*[0] * 10), "returns")) == [("stale-price", "A", "2024-01-01")]


def test_many_stale_runs_are_counted_and_the_longest_named():
    prices = np.repeat([50, 51, 52, 53, 54], [11, 16, 11, 21, 13])
    (notice,) = cleaned(table(*prices)).notices
    assert notice.message.startswith(
        "A does not move in 5 runs of 10 rows or more from 2024-01-02 to 2024-04-09, the longest "
        "from 2024-02-23 to 2024-03-21, from 2024-01-17 to 2024-02-06, "
        "from 2024-03-25 to 2024-04-09:"
    )


def test_weeks_missing_for_every_asset_are_flagged():
    prices = table(*range(100, 140))
    (notice,) = cleaned(prices.drop(prices.index[5:25])).notices
    assert (notice.kind, notice.date) == ("gap", dt.date(2024, 1, 5))


def test_the_sample_is_flagged_only_where_it_was_a_penny_stock(sample_returns):
    assert {notice.asset for notice in cleaned(sample_returns, "returns").notices} == {"RRC"}
