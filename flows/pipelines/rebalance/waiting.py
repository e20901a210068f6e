"""A scheduled run waits for its closes, and tries again through an outage."""

import datetime as dt
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

from flows.support.errors import MissingCloseError, ServiceError

# A run scheduled longer than this before a close fails at once: its schedule is probably wrong.
LONGEST_WAIT = dt.timedelta(hours=12)
# A coin's or a fund's close can come some hours after it is expected.
PATIENCE = dt.timedelta(hours=4)
RETRY_EVERY = dt.timedelta(minutes=15)

R = TypeVar("R")


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC)


def sleep(seconds: float) -> None:
    time.sleep(seconds)


def retry_until_delivered(
    attempt: Callable[[], R],
    slot: dt.datetime | None,
    delays: Sequence[float],
    log: Callable[[str], object],
) -> R:
    """Repeat `attempt` while Yahoo is down or late, until `PATIENCE` after the close was expected.

    Args:
        slot: The scheduled start time. A run without one waits only for `delays`.
        delays: Seconds before each further try for an overdue close, if `slot` allows no wait.
        log: Called with a message before each wait.
    """
    spare, has_waited = list(delays), False
    while True:
        try:
            return attempt()
        except ServiceError as error:
            ready = error.ready if isinstance(error, MissingCloseError) else None
            is_overdue = isinstance(error, MissingCloseError) and not (ready and ready > now())
            if slot and (seconds := _pause(slot, ready)):
                has_waited = True
            elif is_overdue and spare and not has_waited:
                seconds = spare.pop(0)
            else:
                raise
            log(f"Trying again in {seconds / 60:.3g} minutes. {error}")
        sleep(seconds)


def _pause(slot: dt.datetime, ready: dt.datetime | None) -> float:
    """Seconds until the next try, or 0 to give up."""
    moment, start = now(), max(slot, ready or slot)
    if start - slot > LONGEST_WAIT or moment >= start + PATIENCE:
        return 0.0
    return (start - moment if moment < start else RETRY_EVERY).total_seconds()
