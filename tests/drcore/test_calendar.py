import numpy as np
import pandas as pd
import pytest

from drcore import EqualWeight, InputError, walk_forward
from drcore.backtest import Latest, Rules
from drcore.calendar import decision_rows, periods_per_year


def scheduled(dates, rebalance, first=0):
    return list(dates[decision_rows(dates, rebalance, first)].strftime("%Y-%m-%d"))


def test_a_month_that_ends_on_a_saturday_is_rebalanced_once_on_the_friday():
    assert scheduled(pd.bdate_range("2020-10-01", "2020-11-20"), "monthly") == ["2020-10-30"]


@pytest.mark.parametrize(
    ("rebalance", "expected"),
    [
        ("daily", ["2020-12-30", "2020-12-31", "2021-01-04", "2021-01-05", "2021-03-31"]),
        ("weekly", ["2020-12-31", "2021-01-05"]),
        ("monthly", ["2020-12-31", "2021-01-05", "2021-03-31"]),
        ("quarterly", ["2020-12-31", "2021-03-31"]),
        ("yearly", ["2020-12-31"]),
        (3, ["2020-12-30", "2021-01-05"]),
    ],
)
def test_a_period_ends_on_its_last_row(rebalance, expected):
    days = ["2020-11-30", "2020-12-30", "2020-12-31", "2021-01-04", "2021-01-05", "2021-03-31"]
    assert scheduled(pd.to_datetime([*days, "2021-04-01"]), rebalance, first=1) == expected


@pytest.mark.parametrize(
    ("frequency", "expected"),
    [("B", 252), ("D", 365), ("W-FRI", 52), ("BME", 12), ("MS", 12), ("QE", 4), ("YE", 1)],
)
def test_the_periods_of_a_year_are_found_from_the_dates(frequency, expected):
    assert periods_per_year(pd.date_range("2001-01-01", periods=40, freq=frequency)) == expected


def test_a_weekend_or_a_holiday_does_not_hide_daily_data(sample_returns):
    assert periods_per_year(pd.to_datetime(["2020-10-30", "2020-11-02"])) == 252
    assert periods_per_year(sample_returns.index) == 252


@pytest.mark.parametrize("frequency", ["h", "2D", "2B", "3D", "2W", "6ME"])
def test_an_unusual_frequency_is_not_guessed(frequency):
    with pytest.raises(InputError, match="Say how many make a year"):
        periods_per_year(pd.date_range("2001-01-01", periods=40, freq=frequency))


def test_hourly_rows_are_called_intraday():
    with pytest.raises(InputError, match="intraday, usually 1 h apart"):
        periods_per_year(pd.date_range("2001-01-01", periods=40, freq="h"))


def market_days(week, start="2010-01-01", end="2016-01-01"):
    return pd.bdate_range(start, end, freq="C", weekmask=week)


WEEKDAYS = market_days("1111100")
WEEKLY_THEN_DAILY = pd.date_range("2000-01-07", "2009-12-31", freq="W-FRI").append(WEEKDAYS[:780])


def growing_8_percent(dates, **rules):
    prices = pd.DataFrame({"A": 1.08 ** ((dates - dates[0]).days / 365.25)}, dates)
    return walk_forward(prices.pct_change(), {"it": EqualWeight()}, **{"window": 52} | rules)


@pytest.mark.parametrize(
    "dates",
    [
        WEEKLY_THEN_DAILY,
        market_days("1111110"),
        market_days("1111000"),
        WEEKDAYS,
        WEEKDAYS[np.arange(len(WEEKDAYS)) % 16 > 0],  # 245 a year
        pd.date_range("1990-01-31", periods=300, freq="ME").delete(slice(100, 130)),
    ],
)
def test_the_cagr_agrees_with_the_time_elapsed(dates):
    assert growing_8_percent(dates).metrics.loc["it", "cagr"] == pytest.approx(0.08, abs=4e-4)


def test_a_count_that_the_user_gives_is_kept():
    assert growing_8_percent(WEEKDAYS, periods_per_year=252).periods_per_year == 252


def test_mixed_frequencies_are_named(sample_returns):
    notice = growing_8_percent(WEEKLY_THEN_DAILY).notices[0]
    assert "weekly, then daily from 2010-01-01" in notice.message
    assert "data.resample" in notice.message
    assert growing_8_percent(sample_returns.index, rebalance="yearly").notices == ()


def test_later_rows_do_not_move_the_first_decision_of_an_expanding_window():
    short, long = (
        growing_8_percent(dates, window="expanding").weights.index[0]
        for dates in (WEEKLY_THEN_DAILY[:300], WEEKLY_THEN_DAILY)
    )
    assert short == long


@pytest.mark.parametrize(
    ("week", "last"),
    [
        ("Sun Mon Tue Wed Thu", "Thursday"),
        ("Sat Sun Mon Tue Wed", "Wednesday"),
        ("Sun Mon Tue Wed Thu Fri", "Friday"),
        ("Mon Tue Wed Thu Fri Sat", "Saturday"),
        ("1111111", "Sunday"),
    ],
)
@pytest.mark.parametrize("skipped", range(7))
def test_a_week_ends_before_the_markets_own_weekend(week, last, skipped):
    dates = market_days(week)[skipped:60]
    assert list(decision_rows(dates, "weekly", 0)) == list(
        np.flatnonzero(dates[:-1].day_name() == last)
    )


def test_a_market_that_moves_its_weekend_is_followed_alike_in_a_walk_and_live():
    dates = market_days("1111001", "2021-11-07", "2021-12-31").append(
        market_days("1111100", "2022-01-03", "2022-03-01")
    )
    rows = decision_rows(dates, "weekly", 5)
    assert list(dates[rows].day_name()) == ["Thursday"] * 7 + ["Friday"] * 8
    returns = pd.DataFrame({"A": 0.0}, dates)
    due = [
        row
        for row in range(5, len(dates) - 1)
        if Latest(returns[: row + 1], Rules(window=2, rebalance="weekly")).is_due(dates[row + 1])
    ]
    assert due == list(rows)
