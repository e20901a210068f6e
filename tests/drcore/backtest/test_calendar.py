import pandas as pd
import pytest

from drcore import InputError
from drcore.backtest.calendar import decision_rows, periods_per_year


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
