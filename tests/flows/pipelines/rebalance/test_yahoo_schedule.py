"""A rebalance on Yahoo's prices: outages, late closes and each market's own calendar."""

import datetime as dt

import exchange_calendars
import pandas as pd
import pytest

from drcore import InputError
from flows.orchestration.serve.schedules import slot_warnings
from flows.orchestration.serve.studies import load_studies
from flows.pipelines import rebalance as live
from flows.pipelines.rebalance import exchanges
from flows.pipelines.rebalance.slots import schedule_warnings
from flows.rebalance import rebalance
from flows.support.errors import ServiceError
from tests.flows.pipelines.rebalance.desk import (
    PAPER,
    REAL,
    STORE,
    STUDY,
    by_hand,
    facts,
    on_schedule,
    orders,
    stored,
    warnings,
    write_holdings,
    write_study,
)

NEW_YORK = "America/New_York"
# To Friday 30 April 2021, which ends its month. Monday 3 May was a holiday in London.
CLOSES = pd.Series([9.0, 11, 10, 10, 10], pd.bdate_range("2021-04-26", periods=5))


@pytest.fixture(autouse=True)
def waits(yahoo, monkeypatch):
    """The minutes of each wait. They pass at once, on Yahoo's clock."""
    minutes = []

    def sleep(seconds):
        minutes.append(seconds / 60)
        yahoo.time += pd.Timedelta(seconds=seconds)

    monkeypatch.setattr("flows.pipelines.rebalance.waiting.now", yahoo.now)
    monkeypatch.setattr("flows.pipelines.rebalance.waiting.sleep", sleep)
    monkeypatch.setattr("flows.pipelines.rebalance.waiting.PATIENCE", dt.timedelta(minutes=30))
    return minutes


def study_of(*tickers, keys=PAPER, data="", **others):
    write_study(keys, data=f'source = "yahoo"\ntickers = {list(tickers)}\n{data}', **others)


def list_all(yahoo, *tickers, **options):
    for ticker in tickers:
        yahoo.add(ticker, CLOSES)
    study_of(*tickers, **options)


def slot(yahoo, time, zone=NEW_YORK):
    yahoo.travel(f"2021-{time}", zone)
    return on_schedule(f"2021-{time}", zone)


def open_account(yahoo, *tickers, **options):
    list_all(yahoo, *tickers, **options)
    yahoo.travel("2021-04-28 18:30")
    by_hand()


@pytest.mark.parametrize(
    ("tickers", "time", "expected"),
    [
        (["A"], "16:15", [15]),
        (["A", "BTC-USD"], "18:30", [120]),  # until half an hour past midnight UTC
        (["A", "VFIAX"], "18:30", [90, 15]),  # expected at 20:00, and there at 20:15
    ],
)
def test_an_early_slot_waits_for_the_close(yahoo, waits, tickers, time, expected):
    list_all(yahoo, *tickers)
    assert facts(slot(yahoo, f"04-30 {time}"))["date"] == "2021-04-30"
    assert waits == expected


def test_a_late_ticker_is_not_waited_for_when_nothing_is_due(yahoo, waits):
    list_all(yahoo, "A", "BTC-USD")
    assert isinstance(slot(yahoo, "04-29 18:30"), live.Skipped)
    assert waits == []


def test_a_run_by_hand_says_when_the_close_will_be_there(yahoo, waits):
    list_all(yahoo, "A", "BTC-USD")
    yahoo.travel("2021-04-30 18:30")
    with pytest.raises(ServiceError, match=r"for BTC-USD\. .* from 20:30 on 2021-04-30 in America"):
        by_hand()
    assert waits == []


@pytest.mark.parametrize(
    ("zone", "time"), [("Asia/Tokyo", "05-01 08:00"), (NEW_YORK, "05-01 08:00")]
)
def test_a_saturday_morning_decides_on_fridays_close(yahoo, zone, time):
    list_all(yahoo, "A", keys=f'{PAPER}\ntimezone = "{zone}"')
    assert facts(slot(yahoo, time, zone))["date"] == "2021-04-30"
    assert "XNYS is closed" in slot(yahoo, "05-02 08:00", zone).reason


def test_london_tickers_follow_londons_calendar(yahoo):
    list_all(yahoo, "VOD.L", "BP.L", keys=f'{PAPER}\ntimezone = "Europe/London"')
    assert facts(slot(yahoo, "04-30 18:00", "Europe/London"))["date"] == "2021-04-30"
    assert slot(yahoo, "05-03 18:00", "Europe/London").reason == "XLON is closed on 2021-05-03."


@pytest.mark.parametrize("ticker", ["^FTSE", "QNBK.QA"])
def test_a_market_that_the_symbol_does_not_give_is_asked_for(yahoo, ticker):
    yahoo.add(ticker, CLOSES, zone="Europe/London")
    study_of(ticker)
    with pytest.raises(InputError, match=r'live\.exchange: .* exchange = "XLON"'):
        slot(yahoo, "04-30 18:30")
    assert facts(by_hand())["date"] == "2021-04-30"


def test_one_markets_holiday_is_named_and_not_waited_for(yahoo, waits):
    yahoo.add("A", pd.Series(10.0, pd.bdate_range("2021-04-26", "2021-05-04")))
    yahoo.add("VOD.L", yahoo.listings["A"].closes.drop(pd.Timestamp("2021-05-03")))
    study_of("A", "VOD.L", backtest="rebalance = 1")
    with pytest.raises(InputError, match=r"market of VOD\.L is closed on that day"):
        slot(yahoo, "05-03 18:30")
    assert "XNYS's days count" in warnings(slot(yahoo, "05-04 18:30"))
    assert waits == []


def throttle(yahoo):
    yahoo.fail("B", 429)


def deny(yahoo):
    del yahoo.listings["B"]


def withhold(yahoo):
    yahoo.add("B", CLOSES.mask(CLOSES.index == "2021-04-30"))


@pytest.mark.parametrize(
    ("fault", "keys"),
    [(throttle, PAPER), (throttle, REAL), (deny, PAPER), (withhold, PAPER)],
)
def test_an_outage_of_a_holding_is_retried_and_moves_no_account(yahoo, waits, fault, keys):
    write_holdings(A=50, B=50)
    open_account(yahoo, "A", "B", keys=keys, data="allow_missing = true")
    fault(yahoo)
    with pytest.raises(ServiceError, match="B") as caught:
        slot(yahoo, "04-30 18:30")
    assert not any(advice in str(caught.value) for advice in ("spelling", "data.tickers"))
    assert (waits, len(stored())) == ([15, 15], 1)
    yahoo.add("B", CLOSES)
    yahoo.fail("B", None)
    assert (orders(outcome := on_schedule("2021-04-30 18:30")), facts(outcome)["wealth"]) == (
        [],
        1000,
    )


def test_a_ticker_that_is_not_held_may_be_missing(yahoo):
    list_all(yahoo, "A", "B", data="allow_missing = true")
    throttle(yahoo)
    assert orders(slot(yahoo, "04-30 18:30")) == [("buy", 100, "A")]


@pytest.mark.parametrize(("tickers", "data"), [("AB", 'delisted = ["B"]'), ("A", "")])
def test_a_real_delisting_has_a_way_out(yahoo, tickers, data):
    open_account(yahoo, "A", "B")
    deny(yahoo)
    study_of(*tickers, data=data)
    outcome = slot(yahoo, "04-30 18:30")
    assert "B no longer has prices" in warnings(outcome)
    assert orders(outcome) == [("buy", 50, "A")]


def test_a_delisted_holding_of_a_real_account_cannot_be_sold(yahoo):
    write_holdings(A=50, B=50)
    open_account(yahoo, "A", "B", keys=REAL)
    study_of("A", "B", keys=f"{REAL}\nsell_others = true", data='delisted = ["B"]')
    with pytest.raises(InputError, match="Take B out of the holdings"):
        slot(yahoo, "04-30 18:30")


@pytest.mark.parametrize("fault", [throttle, withhold])
def test_a_holding_that_left_the_study_is_not_closed_in_an_outage(yahoo, fault):
    open_account(yahoo, "A", "B")
    fault(yahoo)
    study_of("A")
    yahoo.travel("2021-04-30 18:30")
    with pytest.raises(ServiceError, match="B"):
        by_hand()


def test_the_flow_loads_again_for_a_close_that_is_late(yahoo, prefect_server, monkeypatch):
    list_all(yahoo, "A", "B")
    withhold(yahoo)
    yahoo.travel("2021-04-30 18:30")
    monkeypatch.setattr(
        "flows.pipelines.rebalance.waiting.sleep", lambda seconds: yahoo.add("B", CLOSES)
    )
    assert rebalance(STUDY, STORE).manifest["rebalance"]["date"] == "2021-04-30"


@pytest.mark.parametrize(
    ("tickers", "cron", "said"),
    [
        (["A", "BTC-USD", "VFIAX"], "30 18 * * 1-5", "BTC-USD, VFIAX, so a run will wait"),
        (["A"], "15 16 * * 1-5", "A slot after 16:30 in America/New_York"),
        (["A"], "0 10 * * 0", "all are skipped"),
        (["A", "VOD.L", "BRK-B"], "30 18 * * 1-5", None),
        (["A", "BTC-USD"], "0 8 * * 2-6", None),
    ],
)
def test_serve_warns_of_a_slot_that_cannot_decide_at_once(yahoo, tickers, cron, said):
    study_of(*tickers, keys=f'{PAPER}\ncron = "{cron}"')
    faults = slot_warnings(load_studies([STUDY]))
    assert [said in fault for fault in faults] == ([True] if said else [])
    assert yahoo.requests == []


def test_a_calendar_that_ends_advises_an_upgrade_before_and_after(yahoo):
    last = exchange_calendars.get_calendar("XSHG").bound_max()
    advice = f"ends on {last.date()}. Upgrade it with `pip install --upgrade exchange_calendars`"
    study_of("600519.SS")
    slots = pd.date_range(f"{last.year}-12-28 18:30", periods=7, tz=NEW_YORK).to_pydatetime()
    [warning] = schedule_warnings(live.prepare(STUDY, STORE), list(slots))
    assert advice in warning
    with pytest.raises(InputError, match=advice):
        on_schedule(f"{last.year + 1}-01-05 18:30")


def test_each_suffix_has_a_calendar():
    assert set(exchanges._SUFFIXES) <= set(exchange_calendars.get_calendar_names())
