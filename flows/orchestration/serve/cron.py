"""A study's schedule as Prefect reads it. Cron parsers differ, so no other has a say."""

import asyncio
import datetime as dt

from prefect.server.schemas.schedules import CronSchedule

from drcore import InputError


def next_slots(cron: str, timezone: str, count: int) -> list[dt.datetime]:
    """The coming times at which Prefect would start a run, in the schedule's zone."""
    try:
        return list(asyncio.run(CronSchedule(cron=cron, timezone=timezone).get_dates(count)))
    except ValueError:  # also for a date that never comes, such as 31 February
        raise InputError(
            f'live.cron: Prefect finds no time to run in {cron!r}. Write it as in "30 18 * * 1-5", '
            "with L for a month's last day and L5 for its last Friday."
        ) from None
