"""The pipeline's steps as plain functions. Prefect tasks wrap them; a direct run calls them."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from drcore import BacktestResult, InputError, walk_forward
from drcore.backtest.threads import run_all, threads_for
from flows.data import Dataset, load_data
from flows.progress import track
from flows.report import write_report
from flows.store import Run, Store, write_backtest
from flows.study import Study, load_study


def prepare_backtest(study_file: Path, store: Path) -> Study:
    """Check all that can be checked without data, before any download or long work."""
    study = load_study(study_file)
    if not study.strategies:
        raise InputError(
            f"{study_file}: there is nothing to backtest. "
            "Add a [strategies.NAME] table, or a model to backtest.baselines."
        )
    Store(store.absolute()).check_writable()
    return study


def run_strategy(study: Study, dataset: Dataset, strategy: str) -> BacktestResult:
    with track(f"Backtesting {strategy}") as advance:
        return walk_forward(
            dataset.returns(),
            {strategy: study.strategies[strategy]},
            progress=advance,
            **study.backtest.model_dump(exclude={"baselines"}),
        )


def run_strategies(
    study: Study, dataset: Dataset, run: Callable[[Study, Dataset, str], BacktestResult]
) -> list[BacktestResult]:
    """`run` each strategy: side by side where the windows are large enough for that to pay."""
    jobs = [partial(run, study, dataset, strategy) for strategy in study.strategies]
    return run_all(jobs, threads_for(study.backtest.window, *dataset.returns().shape))


def save_backtest(
    study: Study, dataset: Dataset, results: Sequence[BacktestResult], store: Path
) -> Run:
    """Store the strategies' results as one run, with its report."""
    result = BacktestResult.combine(results)

    def write(folder: Path) -> None:
        write_report(write_backtest(folder, study, dataset, result))

    with track("Writing the report"):
        return Store(store.absolute()).add(study.name, write)


def backtest(study: Study, store: Path) -> Run:
    """The backtest flow without Prefect."""
    dataset = load_data(study.data)
    results = run_strategies(study, dataset, run_strategy)
    return save_backtest(study, dataset, results, store)
