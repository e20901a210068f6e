"""Ending long work early: on Ctrl-C, or when the job that it belongs to is no longer wanted."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

__all__ = ["Stopped"]

T = TypeVar("T")

_POLL_SECONDS = 0.1

stop_signal: contextvars.ContextVar[threading.Event | None] = contextvars.ContextVar(
    "stop_signal", default=None
)
"""Set for the jobs that run side by side. Ctrl-C itself reaches only the main thread."""


class Stopped(Exception):
    """Ends a job whose result is no longer wanted. Whoever runs the jobs raises the cause."""


def stop_if_asked() -> None:
    """End the present job if its result is no longer wanted."""
    if (stop := stop_signal.get()) is not None and stop.is_set():
        raise Stopped("Stopped, because another strategy failed or the run was interrupted.")


def interruptibly(work: Callable[[], T], abandon: Callable[[], None]) -> T:
    """Run compiled code, which takes no notice of Ctrl-C, in a thread while this one waits.

    `abandon` tells the work to end. It is called however the wait ends.
    """
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, name="drcore-solve", daemon=True)
    try:
        thread.start()
        while not outcome.done():
            thread.join(_POLL_SECONDS)
            stop_if_asked()
        return outcome.result()
    finally:
        abandon()
