"""Which close a run decides on, and whether a scheduled run has anything to do."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd

from drcore import DrcoreError, InputError, Notice, calendar
from drcore.backtest import Latest
from drcore.checks import listing
from flows.data import CASH, Dataset
from flows.pipelines.rebalance import delivery, exchanges, waiting
from flows.study import Live, Study, YahooData

# The latest rows show the data's present frequency and trading days.
_RECENT_ROWS = 64
# Without an exchange's calendar, a row may be this much overdue and still be put down to holidays.
_HOLIDAYS = pd.Timedelta(days=4)
_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Skipped:
    """A scheduled run that has nothing to do."""

    reason: str


@dataclass(frozen=True)
class Timing:
    """The close that a run decides on, and whether a schedule started the run.

    Attributes:
        day: No later data is used. None for all that there is.
        next_session: The trading day after `day`, if an exchange's calendar says.
    """

    day: dt.date | None
    scheduled: bool
    next_session: dt.date | None = None

    def cut_data(self, study: Study) -> Study:
        """The study with its data cut before cleaning, which would otherwise see later rows."""
        end = min(filter(None, (self.day, study.data.end)), default=None)
        changes: dict[str, object] = {"end": end}
        if isinstance(study.data, YahooData):
            changes["tickers"] = delivery.trading_tickers(study.data)
        return replace(study, data=study.data.model_copy(update=changes))


def live_settings(study: Study) -> Live:
    if study.live is None or study.live.strategy is None:
        raise InputError(
            "live.strategy: a rebalance needs a [live] table that names its strategy, "
            f"one of {listing(study.strategies)}."
        )
    return study.live


def exchange_of(study: Study) -> str | None:
    """The exchange whose calendar counts. None for a file, unless `live.exchange` names one."""
    if (code := live_settings(study).exchange) or not isinstance(study.data, YahooData):
        return code
    return exchanges.calendars_of(delivery.trading_tickers(study.data))[0]


def find_timing(
    study: Study, as_of: dt.date | None = None, slot: dt.datetime | None = None
) -> Timing | Skipped:
    """`slot` is the scheduled start time. It is ignored if `as_of` gives a date."""
    slot = None if as_of else slot
    moment = slot or waiting.now()
    today = moment.astimezone(ZoneInfo(live_settings(study).timezone)).date()
    day = today if slot else as_of or study.data.end
    if (code := exchange_of(study)) is None:
        if isinstance(study.data, YahooData) and (slot or live_settings(study).cron):
            raise InputError(
                f"live.exchange: the market of {listing(study.data.tickers)} is not known, and a "
                'schedule needs its trading days. Give its code, as in exchange = "XLON".'
            )
        return Timing(day, scheduled=slot is not None)
    # It may be tomorrow already at the exchange, or still yesterday.
    there = moment.astimezone(exchanges.zone(code, (min(day or today, today) - _DAY).year)).date()
    if as_of and as_of > max(today, there):
        raise InputError(f"as_of: {as_of} is in the future. Today is {today}.")
    day = there if slot else min(day or there, there)
    closes = exchanges.closes(code, day.year)
    closed = int(((closes <= moment) & (closes.index <= pd.Timestamp(day))).sum())
    is_recent = moment - closes.iloc[closed - 1] < _DAY
    if slot and not is_recent and pd.Timestamp(today) not in closes.index:
        return Skipped(f"{code} is closed on {today}.")
    session = closes.index[closed - 1]
    following = closes.index[closed] if closed < len(closes) else session + pd.offsets.BDay()
    return Timing(session.date(), slot is not None, following.date())


def check_fresh(study: Study, dataset: Dataset, timing: Timing) -> list[Notice]:
    """Refuse data that stops short of the run's date."""
    dates = pd.DatetimeIndex(dataset.table.index)
    last, day = dates[-1].date(), timing.day or dt.date.today()
    if last >= day:
        return []
    is_overdue = pd.Timestamp(day) > _next_row(dates) + _HOLIDAYS
    if timing.next_session or (timing.day and is_overdue):
        raise _stale(study, dataset, day)
    if timing.day or is_overdue:
        message = f"The data ends on {last}, so the orders rest on that day's prices, not {day}'s."
        return [Notice("old-prices", message, date=last)]
    return []


def check_due(
    study: Study, dataset: Dataset, timing: Timing, latest: Latest, since: pd.Timestamp | None
) -> Skipped | list[Notice]:
    """A scheduled run goes ahead if a rebalance is due, or has fallen due `since` the last orders.

    A run started by hand always does.
    """
    if not timing.scheduled or timing.day is None:
        return []
    day = pd.Timestamp(timing.day)
    reason = _why_not_due(study, dataset, day, timing.next_session, latest)
    if since is not None and _has_missed(study, dataset, latest, day, since):
        message = (
            f"A rebalance fell due after the last orders, of {since:%Y-%m-%d}, and its run failed "
            "or never started. These orders make up for it."
        )
        return [Notice("missed-rebalance", message)]
    if reason and since is None:
        reason += " The account has had no orders yet: to begin now, start a run by hand."
    return Skipped(reason) if reason else []


def _has_missed(
    study: Study, dataset: Dataset, latest: Latest, day: pd.Timestamp, since: pd.Timestamp
) -> bool:
    """Whether a row after `since` and before `day` was one on which to decide."""
    dates, rebalance = pd.DatetimeIndex(dataset.table.index), study.backtest.rebalance
    if dates[-1] < day and not study.data.resample:  # a resampled period may still be running
        dates = dates.insert(len(dates), _next_row(dates))
    first = 0
    if isinstance(rebalance, int):
        # The count runs from the backtest's first decision. A run by hand does not restart it.
        dates = dates[1:] if dataset.kind == "prices" else dates  # the first price has no return
        first = latest.plan.first_row
    due = dates[calendar.decision_rows(dates, rebalance, first)]
    return bool(((due > since) & (due < dates[-1])).any())


def _why_not_due(
    study: Study, dataset: Dataset, day: pd.Timestamp, next_session: dt.date | None, latest: Latest
) -> str | None:
    """Why the backtest would not decide on this day."""
    dates = pd.DatetimeIndex(dataset.table.index)
    rebalance, resample = study.backtest.rebalance, study.data.resample
    if dates[-1] < day:
        # No row today means a holiday or a late file. It is an error only if orders could be due.
        if _next_row(dates) <= day and _ends_period(day, day + _step(dates), rebalance):
            raise _stale(study, dataset, day.date())
        return f"The data has no row for {day.date()}, and no rebalance is due."
    following = pd.Timestamp(next_session or _next_row(dates))
    if resample:  # the last row stands for a period that may still be running
        if not _ends_resampled_period(dates, next_session, resample):
            return f"No rebalance is due on {day.date()}: the data is {resample}."
        following = _next_row(dates)
    if latest.is_due(following):
        return None
    rule = f"every {rebalance} rows" if isinstance(rebalance, int) else rebalance
    return f"No rebalance is due on {day.date()}: the study rebalances {rule}."


def _step(dates: pd.DatetimeIndex) -> Any:
    """The usual distance from a row to the next."""
    recent = dates[-_RECENT_ROWS:]
    if calendar.frequency(recent) is None:  # such as fortnights
        return (dates[-1] - dates[0]) / max(len(dates) - 1, 1)
    per_year = calendar.customary_per_year(recent)
    if per_year <= 12:
        return pd.DateOffset(months=12 // per_year)
    if per_year == 52:
        return pd.offsets.Week()
    days = calendar.trading_days(recent)
    if per_year == calendar.TRADING_DAYS and len(days) != 5:  # too few rows to show the week
        return pd.offsets.BDay()
    return pd.offsets.CustomBusinessDay(weekmask="".join(str(int(d in days)) for d in range(7)))


def _next_row(dates: pd.DatetimeIndex) -> pd.Timestamp:
    following: pd.Timestamp = dates[-1] + _step(dates)
    return following


def _ends_period(day: pd.Timestamp, following: pd.Timestamp, period: str | int) -> bool:
    """Whether `day` ends a calendar period. For a row count it may, so the answer is True."""
    return 0 in calendar.decision_rows(pd.DatetimeIndex([day, following]), period, 0)


def _ends_resampled_period(
    dates: pd.DatetimeIndex, next_session: dt.date | None, period: str
) -> bool:
    """Whether the last row is its period's last. Earlier weeks show on which day a week ends."""
    day = dates[-1]
    if period != "weekly" or len(dates) < 2:
        return _ends_period(day, pd.Timestamp(next_session or day + pd.offsets.BDay()), period)
    last_weekday = max(calendar.trading_days(dates[-_RECENT_ROWS:-1]))
    end = day + pd.Timedelta(days=(last_weekday - day.day_of_week) % 7)
    return pd.Timestamp(next_session or day + pd.offsets.Day()) > end


def _stale(study: Study, dataset: Dataset, day: dt.date) -> DrcoreError:
    assets = [asset for asset in dataset.assets if asset != CASH]
    advice = "Update the data. If the market was closed, set live.exchange."
    if study.data.end and study.data.end < day:
        advice = "Remove data.end."
    elif isinstance(study.data, YahooData) and exchange_of(study):
        return delivery.missing_closes(study, assets, day)
    return InputError(
        f"No orders: there is no price on {day} for {listing(assets)}. "
        f"The data ends on {dataset.table.index[-1]:%Y-%m-%d}. {advice}"
    )
