import json

import pandas as pd
import pytest

from drcore import InputError
from flows.data.yahoo.cache import CacheEntry
from flows.support.errors import ServiceError
from tests.flows.data.yahoo.study import CACHE, CLOSES, days, get, series


def test_prices_are_the_adjusted_closes(yahoo):
    yahoo.add("AAA", CLOSES, adjusted=CLOSES * [0.5, 0.5, 1, 1], dividends={"2023-08-10": 51})
    panel = get("AAA")
    assert list(panel.table["AAA"]) == [50, 51, 101, 104]
    assert list(panel.quotes["AAA"]) == list(CLOSES)
    assert (panel.currency, panel.origins, panel.notices) == ("USD", {"AAA": "Adj Close"}, ())


def test_quotes_and_dividends_are_as_traded_even_if_the_split_follows_the_end(yahoo):
    # Yahoo's view of quotes 120, 120, 60, 20 and a dividend of 6, after splits of 2 and 3.
    splits = {"2023-08-10": 2, "2023-08-11": 3}
    yahoo.add("AAA", series(20, 20, 20, 20), splits=splits, dividends={"2023-08-09": 1})
    panel = get("AAA", end="2023-08-10")
    assert list(panel.quotes["AAA"]) == [120, 120, 60]
    assert days(panel.splits["AAA"]) == {"08-10": 2}
    assert days(panel.dividends["AAA"]) == {"08-09": 6}


def test_a_funds_capital_gains_are_cached_as_they_were_paid(yahoo):
    yahoo.trade("VFIAX", series(100, 90, 45), gains={"2023-08-09": 10}, splits={"2023-08-10": 2})
    get("VFIAX")
    assert days(CacheEntry(CACHE, "VFIAX").read().bars["capital_gain"]) == {"08-09": 10}


def test_an_event_on_a_day_without_a_price_counts_on_the_next(yahoo):
    events = {"splits": {"2023-08-09": 2}, "dividends": {"2023-08-09": 1}}
    yahoo.add("AAA", series(50, None, 49), **events)
    panel = get("AAA")
    assert days(panel.quotes["AAA"]) == {"08-08": 100, "08-10": 49}
    assert days(panel.splits["AAA"]) == {"08-10": 2}
    assert days(panel.dividends["AAA"]) == {"08-10": 1}


def test_a_recorded_reply_gives_the_closes_of_the_day(yahoo, shared):
    reply = json.loads(next(shared.rglob("split_NVDA.json")).read_text())
    yahoo.fail("NVDA", (200, reply))
    panel = get("NVDA", start="2021-07-19", end="2021-07-20")
    assert days(panel.splits["NVDA"]) == {"07-20": 4}
    # The reply ends before the split of 2024, so a factor of 10 stays in its closes.
    assert list(10 * panel.quotes["NVDA"]) == pytest.approx([751.19, 186.12], abs=0.01)


@pytest.mark.parametrize("zone", ["America/New_York", "Europe/Berlin", "Pacific/Auckland"])
def test_dates_are_the_exchanges_own_and_both_ends_count(yahoo, zone):
    yahoo.add("AAA", CLOSES, zone=zone)
    table = get("AAA", start="2023-08-09", end="2023-08-10").table
    assert table.to_csv(lineterminator=" ") == "date,AAA 2023-08-09,102.0 2023-08-10,101.0 "


def test_dates_are_the_union_and_nothing_is_filled(yahoo):
    yahoo.add("AAA", CLOSES.iloc[[1, 3]])
    yahoo.add("BBB", CLOSES.iloc[[0, 1]])
    table = get("AAA", "BBB").table
    assert table.fillna(0).to_numpy().tolist() == [[0, 100], [102, 102], [104, 0]]


def test_tickers_stay_as_typed(yahoo):
    tickers = ["NA", "ON", "0700.HK", "BRK-B", "^GSPC", "EURUSD=X", "M&M.NS", "spy"]
    for price, ticker in enumerate(tickers, start=1):
        yahoo.add(ticker.upper(), series(price))
    for offline in (False, True):
        row = get(*tickers, offline=offline).table.iloc[0]
        assert list(row.items()) == list(zip(tickers, range(1, 9), strict=True))


def test_todays_bar_counts_once_the_session_has_settled(yahoo):
    yahoo.add("AAA", CLOSES)
    for time, last in [("08:00", 102), ("12:00", 102), ("16:10", 102), ("16:30", 101)]:
        yahoo.travel(f"2023-08-10 {time}")
        assert get("AAA").table["AAA"].iloc[-1] == last


def test_each_exchange_closes_by_its_own_clock(yahoo):
    yahoo.add("AAA", CLOSES)
    yahoo.add("BBB", CLOSES, zone="Europe/Berlin")
    yahoo.travel("2023-08-10 12:00")
    assert days(get("AAA", "BBB").table.count(axis=1)) == {"08-08": 2, "08-09": 2, "08-10": 1}


def test_a_split_in_the_unfinished_bar_leaves_yesterdays_quote_as_traded(yahoo):
    yahoo.trade("AAA", series(100, 100, 50), splits={"2023-08-10": 2})
    yahoo.travel("2023-08-10 12:00")
    panel = get("AAA")
    assert list(panel.quotes["AAA"]) == [100, 100]
    assert days(panel.splits["AAA"]) == {}


@pytest.mark.parametrize("ticker", ["NOPE", "AAA#2", "AAA?x", "../AAA", "US0378331005"])
def test_an_unknown_ticker_is_named(yahoo, ticker):
    yahoo.add("AAA", CLOSES)
    with pytest.raises(InputError) as caught:
        get("AAA", ticker)
    assert f"Yahoo does not know {ticker!r}" in str(caught.value)


def test_a_ticker_without_prices_in_the_dates_is_named(yahoo):
    yahoo.add("AAA", CLOSES)
    with pytest.raises(InputError, match=r"no prices for 'AAA' .* only from 2023-08-08"):
        get("AAA", start="2020-01-01", end="2020-12-31")


@pytest.mark.parametrize("fault", [429, 500, "timeout"])
def test_a_passing_fault_is_retried(yahoo, monkeypatch, fault):
    monkeypatch.setattr("flows.data.yahoo.client.TIMEOUT_SECONDS", 1)
    yahoo.add("AAA", CLOSES)
    yahoo.fail("AAA", fault, times=1 if fault == "timeout" else 2)
    assert list(get("AAA").table["AAA"]) == list(CLOSES)


def test_waits_grow_and_vary(yahoo, monkeypatch):
    waits = []
    monkeypatch.setattr("flows.data.yahoo.client.BACKOFF_SECONDS", 2)
    monkeypatch.setattr("tenacity.nap.time.sleep", waits.append)
    yahoo.fail("AAA", 429)
    with pytest.raises(ServiceError):
        get("AAA")
    first, second = (wait for wait in waits if wait >= 1)
    assert 2 < first < 4 < second < 6


@pytest.mark.parametrize(
    "fault",
    [
        429,
        500,
        (500, {"chart": {"result": None, "error": {"description": "Internal error"}}}),
        (503, {"finance": {"result": None, "error": {"description": "Unavailable"}}}),
        (200, "Will be right back"),
    ],
)
def test_a_lasting_fault_names_the_ticker_and_keeps_the_others(yahoo, fault):
    for ticker in ("AAA", "BBB", "CCC"):
        yahoo.add(ticker, CLOSES)
    yahoo.fail("BBB", fault)
    with pytest.raises(ServiceError, match="did not deliver BBB in 3 tries"):
        get("AAA", "BBB", "CCC")
    assert yahoo.requests.count("BBB") >= 3
    yahoo.fail("BBB", None)
    assert get("AAA", "BBB", "CCC").table.shape == (4, 3)
    assert sorted(yahoo.whole_histories) == ["AAA", "BBB", "CCC"]


def test_a_general_outage_ends_the_asking_and_allows_no_subset(yahoo):
    tickers = [f"T{number}" for number in range(30)]
    yahoo.add("AAA", CLOSES)
    for ticker in tickers:
        yahoo.fail(ticker, 429)
    with pytest.raises(ServiceError, match="were not asked for"):
        get("AAA", *tickers, allow_missing=True)
    assert "T29" not in yahoo.requests


def test_an_allowed_subset_says_what_it_lacks(yahoo):
    yahoo.add("AAA", CLOSES)
    yahoo.fail("BBB", 429)
    panel = get("AAA", "BBB", "NOPE", allow_missing=True)
    assert list(panel.table) == ["AAA"]
    assert [notice.asset for notice in panel.notices] == ["BBB", "NOPE"]


@pytest.mark.parametrize(
    ("ticker", "others"),
    [("AAA", {"extra": ["NOPE"]}), ("AAA", {"rates": ["NOPE"]}), ("NOPE", {"extra": ["AAA"]})],
)
def test_a_subset_needs_its_benchmark_its_rate_and_an_asset(yahoo, ticker, others):
    yahoo.add("AAA", CLOSES)
    with pytest.raises(InputError, match="'NOPE'"):
        get(ticker, allow_missing=True, **others)


def test_a_yield_may_be_zero_or_negative_and_is_not_converted(yahoo):
    yahoo.add("AAA", CLOSES, currency="EUR")
    yahoo.add("^IRX", series(0.5, 0, -0.1, 0.2))
    table = get("AAA", rates=["^IRX"], currency="EUR").table
    pd.testing.assert_series_equal(
        table["^IRX"], series(0.5, 0, -0.1, 0.2), check_names=False, check_freq=False
    )
