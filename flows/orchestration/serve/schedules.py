"""A study's schedule as Prefect reads it. Cron parsers differ, so only Prefect's is used."""

import asyncio
import datetime as dt
from collections.abc import Sequence

from prefect.server.schemas.schedules import CronSchedule

from drcore import InputError
from flows.orchestration.serve.studies import ServedStudy
from flows.pipelines.rebalance.slots import schedule_warnings

# Enough to show whether Prefect reads a schedule as its author meant it, and to check a week.
_SLOTS_SHOWN, _SLOTS_CHECKED = 3, 7


def next_slots(cron: str, timezone: str, count: int) -> list[dt.datetime]:
    """The coming times at which Prefect would start a run, in the schedule's zone."""
    try:
        return list(asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(count)))
    except ValueError:  # also for a date that never comes, such as 31 February
        raise InputError(
            f'live.cron: Prefect finds no time to run in {cron!r}. Write it as in "30 18 * * 1-5", '
            "with L for a month's last day and L5 for its last Friday."
        ) from None


def describe_schedule(study: ServedStudy) -> str:
    if not ((live := study.settings.live) and live.cron):
        return "none"
    slots = next_slots(live.cron, live.timezone, _SLOTS_SHOWN)
    coming = ", ".join(f"{slot:%a %Y-%m-%d %H:%M}" for slot in slots)
    return f'"{live.cron}" in {live.timezone}\n  Next slots: {coming}'


def slot_warnings(studies: Sequence[ServedStudy]) -> list[str]:
    """For each schedule whose coming slots are too early for a close, or would all be skipped."""
    found = []
    for study in studies:
        if (live := study.settings.live) and live.cron:
            slots = next_slots(live.cron, live.timezone, _SLOTS_CHECKED)
            found += [f"{study.file}: {text}" for text in schedule_warnings(study.settings, slots)]
    return found
