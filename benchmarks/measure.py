"""Timing."""

import time
from collections.abc import Callable

BUDGET = 0.3  # seconds spent on repeats of one measurement


def seconds(work: Callable[[], object], budget: float = BUDGET, runs: int = 1) -> float:
    """The shortest of as many runs as fit in the budget, and of at least `runs`."""
    best, deadline = float("inf"), time.perf_counter() + budget
    while runs > 0 or time.perf_counter() < deadline:
        began = time.perf_counter()
        work()
        best, runs = min(best, time.perf_counter() - began), runs - 1
    return best


def warm_seconds(work: Callable[[], object]) -> float:
    """The best of several runs, of which the first may load compiled code."""
    return seconds(work, runs=3)


def duration(value: float) -> str:
    """A time to three figures."""
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"
