import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from drcore import InputError
from flows.data.cleaning import clean
from flows.data.panel import Panel
from flows.study import Cleaning

nan = np.nan
FRIDAY = "2024-01-05"


def table(start="2024-01-01", freq="B", **columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range(start, periods=len(frame), freq=freq))


def cleaned(values, kind="prices", **settings):
    return clean(Panel(values), kind, Cleaning(**settings))


def days(panel):
    return list(panel.table.index.strftime("%m-%d"))


def test_holidays_are_filled_in_one_notice_but_quotes_and_the_time_before_listing_are_not():
    prices = table(A=range(20, 27), B=[nan, 10, nan, 11, nan, 12, nan])
    panel = clean(Panel(prices, quotes=prices), "prices", Cleaning())
    assert_allclose(panel.table["B"], [nan, 10, 10, 11, 11, 12, 12])
    pd.testing.assert_frame_equal(panel.quotes, prices)
    (notice,) = panel.notices
    assert "B has no value on 2024-01-03, 2024-01-05, 2024-01-09: its last price" in notice.message


@pytest.mark.parametrize(("limit", "value", "kinds"), [(2, 10, []), (1, nan, ["gap"])])
def test_the_start_of_a_gap_is_filled_however_long_it_lasts(limit, value, kinds):
    panel = cleaned(table(A=range(20, 24), B=[10, nan, nan, 11]), max_fill=limit)
    assert_allclose(panel.table["B"], [10, 10, value, 11])
    assert [notice.kind for notice in panel.notices] == ["filled-price", *kinds]


def test_returns_are_filled_only_when_the_study_says_so():
    returns = table(A=[0.01] * 3, B=[0.01, nan, 0.02])
    assert_allclose(cleaned(returns, "returns").table["B"], [0.01, nan, 0.02])
    assert_allclose(cleaned(returns, "returns", max_fill=1).table["B"], [0.01, 0, 0.02])


def test_weekend_prices_are_left_out_beside_a_five_day_asset():
    panel = cleaned(table(FRIDAY, "D", coin=[100, 110, 121, 125], stock=[10, nan, nan, 11]))
    assert panel.table.to_dict("list") == {"coin": [100, 125], "stock": [10, 11]}
    assert [notice.kind for notice in panel.notices] == ["weekend"]


def test_weekend_returns_compound_into_monday_unless_one_is_missing():
    returns = table(
        FRIDAY,
        "D",
        coin=[1, 10, 10, -10],
        patchy=[1, nan, 10, 1],
        stock=[1, nan, nan, 2],
        new=[nan, nan, nan, 3],
    )
    returns = pd.concat([returns, returns.shift(7, freq="D").fillna({"patchy": 0})])
    assert_allclose(cleaned(returns, "percent").table.iloc[1], [8.9, nan, 2, 3])


def test_weekends_stay_when_every_asset_trades_on_them():
    prices = table(FRIDAY, "D", A=range(20, 24), B=range(30, 34))
    pd.testing.assert_frame_equal(cleaned(prices).table, prices)


def test_a_monday_holiday_is_one_filled_row_however_long_the_weekend():
    prices = table(FRIDAY, "D", coin=range(20, 25), stock=[10, nan, nan, nan, 11])
    assert list(cleaned(prices, max_fill=1).table["stock"]) == [10, 10, 11]


def test_events_move_to_the_next_kept_row_and_dividends_follow_the_shares():
    prices = table(FRIDAY, "D", coin=range(20, 24), stock=[10, nan, nan, 11])
    splits = table(FRIDAY, "D", coin=[nan, nan, 2, 3])
    dividends = table(FRIDAY, "D", coin=[nan, 6, nan, 0.5])
    panel = clean(Panel(prices, splits=splits, dividends=dividends), "prices", Cleaning())
    assert_allclose(panel.splits, [[nan, nan], [6, nan]])
    assert_allclose(panel.dividends, [[nan, nan], [6 / 6 + 0.5, nan]])


def test_an_event_after_the_last_row_is_left_out_on_record():
    panel = clean(Panel(table(A=[1, nan]), dividends=table(A=[nan, 1])), "prices", Cleaning())
    assert [notice.kind for notice in panel.notices] == ["empty-row", "late-event"]


def test_weeks_are_dated_by_their_last_real_row_and_the_latest_quotes_survive():
    prices = table(A=range(20, 32)).drop(pd.Timestamp(FRIDAY))
    panel = clean(Panel(prices, quotes=prices * 2), "prices", Cleaning(resample="weekly"))
    assert days(panel) == ["01-04", "01-12", "01-16"]
    assert (list(panel.table["A"]), list(panel.quotes["A"])) == ([23, 29, 31], [46, 58, 62])
    assert "ends on 2024-01-16, within a period" in panel.notices[0].message


def test_a_month_that_ends_on_a_saturday_is_finished_on_friday():
    panel = cleaned(table("2020-09-30", A=range(100, 123)), resample="monthly")
    assert (days(panel), panel.notices) == (["09-30", "10-30"], ())


def test_resampled_returns_compound_and_an_incomplete_period_is_empty():
    returns = table(A=[0.1, 0, 0, 0.1, -0.1] * 2, B=[nan] + [0.1] * 9)
    panel = cleaned(returns, "returns", resample="weekly")
    assert_allclose(panel.table, [[0.089, nan], [0.089, 0.61051]])


def test_an_asset_that_ends_within_a_period_is_on_record():
    prices = table(A=range(20, 30), B=[*range(20, 27), nan, nan, nan])
    panel = cleaned(prices, resample="weekly")
    assert (list(panel.table["B"]), list(panel.is_filled["B"])) == ([24, 26], [False, True])
    panel = cleaned(prices, resample="weekly", max_fill=0)
    assert_allclose(panel.table["B"], [24, nan])
    assert "B ends on 2024-01-09" in panel.notices[0].message


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (table(freq="ME", A=[20, 21, 22]), "cannot be made weekly"),
        (table(A=[20, 21, 22], B=[20, nan, nan]), "B has no weekly value"),
    ],
)
def test_resampling_that_cannot_work_is_refused(prices, message):
    with pytest.raises(InputError, match=message):
        cleaned(prices, resample="weekly", max_fill=0)


@pytest.mark.parametrize("resample", [None, "weekly", "monthly"])
def test_prices_and_their_returns_are_aligned_alike(resample):
    rng = np.random.default_rng(0)
    walks = np.exp(rng.normal(0, 0.01, (3, 200)).cumsum(axis=1))
    prices = table(freq="D", coin=walks[0], london=walks[1], tokyo=walks[2])
    shut = (prices.index.day_of_week > 4)[:, None] | (rng.random((200, 2)) < 0.05)
    shut[:2] = shut[-1] = False
    prices[["london", "tokyo"]] = prices[["london", "tokyo"]].mask(shut)
    returns = prices.apply(lambda column: column.dropna().pct_change()).iloc[1:]
    expected = cleaned(prices, resample=resample).table.pct_change().iloc[1:]
    found = cleaned(returns, "returns", resample=resample, max_fill=5).table
    assert expected.notna().all(axis=None)
    assert_allclose(found.loc[expected.index], expected, atol=1e-14)
