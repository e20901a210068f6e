import pandas as pd
import pytest

from drcore import InputError
from flows.data import load_data, to_csv
from flows.errors import ServiceError
from flows.settings import YahooData

CLOSES = pd.Series([100.0, 102.0, 101.0, 104.0], pd.bdate_range("2023-08-08", periods=4))


def load(*tickers, **settings):
    return load_data(YahooData(source="yahoo", tickers=list(tickers), **settings)).table


def test_prices_are_the_adjusted_closes(yahoo):
    adjusted = CLOSES * [0.5, 0.5, 1, 1]
    yahoo.add("AAA", CLOSES, adjusted=adjusted, dividends={"2023-08-10": 51})
    assert list(load("AAA")["AAA"]) == [50, 51, 101, 104]


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Pacific/Auckland"])
def test_dates_are_the_exchanges_own_and_both_ends_count(yahoo, zone):
    yahoo.add("AAA", CLOSES, zone=zone)
    table = load("AAA", start="2023-08-09", end="2023-08-10")
    assert to_csv(table) == "date,AAA\n2023-08-09,102.0\n2023-08-10,101.0\n"


def test_tickers_stay_as_typed(yahoo):
    tickers = ["NA", "ON", "0700.HK", "BRK-B", "^GSPC", "EURUSD=X"]
    for ticker in tickers:
        yahoo.add(ticker, CLOSES)
    assert list(load(*tickers).columns) == tickers


def test_todays_unfinished_bar_is_left_out(yahoo):
    today = pd.Timestamp.now("UTC").normalize().tz_localize(None)
    yahoo.add("AAA", CLOSES.set_axis(pd.date_range(end=today, periods=4)), zone="UTC")
    assert list(load("AAA", end=today.date())["AAA"]) == [100, 102, 101]


def test_an_unknown_ticker_is_named(yahoo):
    yahoo.add("AAA", CLOSES)
    with pytest.raises(InputError, match="Yahoo does not know 'NOPE'"):
        load("AAA", "NOPE")


def test_a_ticker_without_prices_in_the_dates_is_named(yahoo):
    yahoo.add("AAA", CLOSES)
    with pytest.raises(InputError, match="no prices for 'AAA'"):
        load("AAA", start="2020-01-01", end="2020-12-31")


def test_mixed_currencies_are_refused(yahoo):
    yahoo.add("AAA", CLOSES)
    yahoo.add("OCDO.L", CLOSES, currency="GBp", zone="Europe/London")
    with pytest.raises(InputError, match=r"AAA in USD, OCDO\.L in GBp"):
        load("AAA", "OCDO.L")


@pytest.mark.parametrize("fault", [429, 500, "timeout"])
def test_a_passing_fault_is_retried(yahoo, monkeypatch, fault):
    monkeypatch.setattr("flows.data.yahoo.TIMEOUT_SECONDS", 1)
    yahoo.add("AAA", CLOSES)
    yahoo.fail("AAA", fault, times=1 if fault == "timeout" else 2)
    assert list(load("AAA")["AAA"]) == list(CLOSES)


@pytest.mark.parametrize("fault", [429, 500])
def test_a_lasting_fault_names_the_ticker_and_gives_no_subset(yahoo, fault):
    for ticker in ("AAA", "BBB", "CCC"):
        yahoo.add(ticker, CLOSES)
    yahoo.fail("BBB", fault)
    with pytest.raises(ServiceError, match="did not deliver BBB in 3 tries"):
        load("AAA", "BBB", "CCC")
