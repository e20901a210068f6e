"""Running strategies side by side, with the same results as one after another."""

import contextvars
import functools
import importlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from drcore.interruption import stop_if_asked as stop_if_asked
from drcore.interruption import stop_signal

T = TypeVar("T")

# With fewer returns in a window, a decision is mostly Python and threads queue for the GIL.
_LARGE_WINDOW = 100_000


def threads_for(window: int | str, rows: int, assets: int) -> int:
    """How many threads pay for windows of this length over a history of this shape."""
    typical = rows // 2 if isinstance(window, str) else window
    if typical * assets < _LARGE_WINDOW:
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_all(jobs: Sequence[Callable[[], T]], threads: int) -> list[T]:
    """The jobs' results, or the error of the first in order that fails.

    After an error or Ctrl-C, the others end at their next `stop_if_asked`. None outlives the call.
    """
    if min(threads, len(jobs)) < 2:
        return [job() for job in jobs]
    stop = threading.Event()

    def run(job: Callable[[], T]) -> T:
        stop_signal.set(stop)
        stop_if_asked()
        return job()

    with ThreadPoolExecutor(threads, thread_name_prefix="drcore") as pool:
        try:
            # Each job keeps the caller's context, such as NumPy's error settings or a flow run.
            futures = [pool.submit(contextvars.copy_context().run, run, job) for job in jobs]
            return [future.result() for future in futures]
        finally:
            stop.set()


class _BlasLimit:
    """The limit is the whole process's, so the first backtest sets it and the last lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep BLAS to one thread: more would crowd the cores and reorder its sums."""
        with self._lock:
            if not self._holders:
                self._limit.enter_context(_blas().limit(limits=1))
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._limit.close()


@functools.cache
def _blas() -> Any:
    """Looking for the libraries takes milliseconds, so it is done once, with SciPy's loaded too."""
    importlib.import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")


one_blas_thread = _BlasLimit().held
