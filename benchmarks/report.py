"""What the evidence and the report cost."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from benchmarks.data import factor_returns
from benchmarks.measure import duration
from benchmarks.run import Run
from flows.cli.examples import example_path
from flows.data import load_data
from flows.pipelines.backtest import steps
from flows.study import Study, load_study

ASSETS, YEARS = 500, 30


def _save(study: Study, store: Path) -> tuple[float, float]:
    """The seconds that it takes to test, store and draw a backtest, and its report's megabytes."""
    dataset = load_data(study, store)
    results = steps.run_strategies(study, dataset, steps.run_strategy)
    began = time.perf_counter()
    stored = steps.save_backtest(study, dataset, results, store)
    return time.perf_counter() - began, stored.report.stat().st_size / 1e6


def report(run: Run) -> None:
    demo = load_study(example_path("demo"))
    with TemporaryDirectory() as folder:
        store = Path(folder)
        seconds, _ = _save(demo, store)
        dates = pd.bdate_range("1990-01-01", periods=252 * (YEARS + 3), name="date")
        returns = pd.DataFrame(factor_returns(len(dates), ASSETS).clip(-0.3, 0.3), dates)
        returns.add_prefix("A").to_parquet(file := store / "returns.parquet")
        data = {"source": "file", "path": str(file), "kind": "returns"}
        _, size = _save(demo.with_settings({"data": data}), store)
    run.target("Evidence and report of the demo", "under 3 s", duration(seconds), seconds < 3)
    name = f"The report of {ASSETS} assets over {YEARS} years"
    run.target(name, "under 15 MB", f"{size:.1f} MB", size < 15)
