"""A process for the rivals, since only killing it can hold them to a time cap."""

import multiprocessing
import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import Pool

from benchmarks import libraries
from benchmarks.case import Case
from benchmarks.measure import BUDGET, duration, seconds
from drcore.arrays import Floats

Solver = Callable[[Case], Floats]

_held: list[Case] = []


@dataclass(frozen=True)
class Outcome:
    """A rival's time and weights. Without weights, it was stopped after that time."""

    seconds: float
    weights: Floats | None = None

    @property
    def capped(self) -> bool:
        return self.weights is None

    def beside(self, ours: float) -> str:
        if self.capped:
            return f"over {duration(self.seconds)} (>={self.seconds / ours:,.1f}x)"
        return f"{duration(self.seconds)} ({self.seconds / ours:,.1f}x)"


def _prepare(solver: Solver, case: Case) -> None:
    """Take the data and warm the solver, off the clock."""
    _held[:] = [case]
    with redirect_stdout(sys.stderr):
        solver(case.in_miniature())


def _solve(solver: Solver) -> Outcome:
    with redirect_stdout(sys.stderr):
        began = time.perf_counter()
        weights = solver(_held[0])
        return Outcome(time.perf_counter() - began, weights)


def _repeat(solver: Solver) -> float:
    with redirect_stdout(sys.stderr):
        return seconds(partial(solver, _held[0]))


class Worker:
    """Starts when needed. Each replacement is forked with the libraries already imported."""

    def __init__(self) -> None:
        self._context = multiprocessing.get_context("forkserver")
        self._context.set_forkserver_preload([__name__, *libraries.MODULES])
        self._pool: Pool | None = None

    def time(self, solver: Solver, case: Case, cap: float) -> Outcome:
        """A slow solver runs once, and a fast one gets the best of several runs."""
        pool = self._pool = self._pool or self._context.Pool(1)
        pool.apply(_prepare, (solver, case))
        try:
            first = pool.apply_async(_solve, (solver,)).get(cap)
        except multiprocessing.TimeoutError:
            self.stop()
            return Outcome(cap)
        if first.seconds > BUDGET:
            return first
        return Outcome(min(first.seconds, pool.apply(_repeat, (solver,))), first.weights)

    def stop(self) -> None:
        if self._pool:
            self._pool.terminate()
            self._pool = None
