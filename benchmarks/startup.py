"""What a user waits for in a new process, imports included."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import duration
from benchmarks.run import Run

ROOT = Path(__file__).parents[1]
SOLVE = "from benchmarks.case import factor_case; factor_case('CVaR', 1000, 20).solve()"


def _command(*words: str | Path, **environment: str) -> tuple[float, str]:
    """Its seconds and its messages."""
    began = time.perf_counter()
    done = subprocess.run(
        words, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(f"{words} failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - began, done.stderr


def first_solve(run: Run) -> None:
    with TemporaryDirectory() as cache:
        first, message = _command(sys.executable, "-c", SOLVE, NUMBA_CACHE_DIR=cache)
        second, later = _command(sys.executable, "-c", SOLVE, NUMBA_CACHE_DIR=cache)
    said, again = "compiling" in message, "compiling" in later
    rows = [["Empty", duration(first), said], ["Filled", duration(second), again]]
    run.table("The first solve of a process", ["Cache", "Time", "Says that it compiles"], rows)
    run.target("First solve", "under 15 s, saying why", duration(first), first < 15 and said)
    run.target("First solve of the next process", "cached", duration(second), not again)


def commands(run: Run) -> None:
    drcore = Path(sys.executable).with_name("drcore")
    with TemporaryDirectory() as store:
        demo = ["backtest", "config/demo.toml", "--no-prefect", "--store", store]
        for name, words, most in [("--help", ["--help"], 0.5), (" ".join(demo[:3]), demo, 5)]:
            best = min(_command(drcore, *words)[0] for _ in range(3))
            run.target(f"`drcore {name}`", f"under {most} s", duration(best), best < most)
