"""Time and memory at ten times the size.

Memory is the rise in a fresh process's peak resident size, since tracemalloc cannot see what
compiled code allocates. Resetting that peak needs Linux.
"""

import ctypes
import multiprocessing
import re
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

import drcore
from benchmarks.backtests import STEP, WINDOW
from benchmarks.case import MODELS, factor_case
from benchmarks.data import factor_returns
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run

Job = Callable[[int], Callable[[], object]]
ASSETS = 50


def _peak_megabytes() -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024e-6


def _cost(job: Job, size: int) -> tuple[float, float]:
    """Seconds and extra megabytes, once the code is loaded and the input is in memory."""
    work = job(size)
    work()
    if sys.platform != "linux":
        return warm_seconds(work), float("nan")
    # Freed memory that the allocator kept would hide new allocations.
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _peak_megabytes()
    work()
    extra = _peak_megabytes() - before
    return warm_seconds(work), extra


def _tenfold(run: Run, title: str, job: Job, size: int) -> tuple[float, float, float]:
    """The ratio of the times, and both amounts of memory."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        costs = {rows: pool.submit(_cost, job, rows).result() for rows in (size, 10 * size)}
    table = [[f"{rows:,}", duration(t), f"{extra:.1f} MB"] for rows, (t, extra) in costs.items()]
    run.table(title, ["Rows", "Time", "Extra memory"], table)
    (short, small), (long, large) = costs.values()
    return long / short, small, large


def _solve(model: str, count: int) -> Callable[[], object]:
    return factor_case(model, count, ASSETS).solve


def _backtest(rows: int) -> Callable[[], object]:
    dates = pd.bdate_range("1900-01-01", periods=WINDOW + rows)
    returns = pd.DataFrame(factor_returns(len(dates), ASSETS), dates).rename(columns=str)
    return partial(
        drcore.walk_forward, returns, {"CVaR": drcore.CVaR()}, window=WINDOW, rebalance=STEP
    )


def scenarios(run: Run) -> None:
    size = 10_000 if run.quick else 100_000
    for model in ["CVaR"] if run.quick else MODELS:
        name = f"Ten times the scenarios, {model}, {ASSETS} assets"
        ratio, _, extra = _tenfold(run, name, partial(_solve, model), size)
        share = extra * 1e6 / (10 * size * ASSETS * 8)
        run.target(f"{name}: time", "at most 12x", f"{ratio:.1f}x", ratio <= 12)
        run.target(f"{name}: memory", "under 50% of the matrix", f"{share:.0%}", share < 0.5)


def history(run: Run) -> None:
    name = "Ten times the history after the first window"
    ratio, small, large = _tenfold(run, name, _backtest, 1260 if run.quick else 5040)
    growth = large / small if small else float("inf")
    run.target(f"{name}: time", "at most 11x", f"{ratio:.1f}x", ratio <= 11)
    run.target(f"{name}: memory", "at most 11x", f"{growth:.1f}x", growth <= 11)
