"""Warnings about a schedule, found before its first run. A slot is a scheduled start time."""

import datetime as dt
from collections.abc import Iterator, Sequence

import pandas as pd

from drcore import InputError
from drcore.checks import listing
from flows.pipelines.rebalance import exchanges, waiting
from flows.pipelines.rebalance.delivery import trading_tickers
from flows.pipelines.rebalance.schedule import Timing, exchange_of, find_timing, live_settings
from flows.study import Study, YahooData

# Time enough to upgrade the calendars before they end.
_NOTICE_PERIOD = dt.timedelta(days=60)


def schedule_warnings(study: Study, slots: Sequence[dt.datetime]) -> Iterator[str]:
    """For the schedule's next slots. It needs no data, and asks Yahoo nothing."""
    if not slots or (code := exchange_of(study)) is None:
        return
    today = slots[0].date()
    try:
        last = exchanges.last_day(code, today.year)
        if last and last - today < _NOTICE_PERIOD:
            yield f"{exchanges.upgrade_advice(code, last)} Later slots fail until then."
        slots = [slot for slot in slots if not last or slot.date() < last]
        timings = {slot: find_timing(study, slot=slot) for slot in slots}
        days = {s: o.day for s, o in timings.items() if isinstance(o, Timing) and o.day}
        if len(slots) > 2 and not days:
            yield f"live.cron: {code} is closed at the next {len(slots)} slots, so all are skipped."
        if isinstance(study.data, YahooData) and not study.data.offline:
            yield from _early_slots(study, trading_tickers(study.data), code, days)
    except InputError as error:  # a calendar that has run out
        yield str(error)


def _early_slots(
    study: Study, tickers: Sequence[str], code: str, days: dict[dt.datetime, dt.date]
) -> Iterator[str]:
    late: dict[str, None] = {}
    waits: list[tuple[dt.timedelta, pd.Timestamp]] = []
    for slot, day in days.items():
        for ticker in tickers:
            if (ready := exchanges.expected(ticker, day, code)) and ready > slot:
                late[ticker] = None
                waits.append((ready - slot, ready))
    if waits:
        (wait, ready), zone = max(waits), live_settings(study).timezone
        outcome = "fail" if wait > waiting.LONGEST_WAIT else "wait for it"
        yield (
            f"live.cron: the slot comes before Yahoo has the close of {listing(late)}, so a run "
            f"will {outcome}. A slot after {ready.tz_convert(zone):%H:%M} in {zone} need not wait."
        )
