"""study -> data -> a walk forward for each strategy -> run folder and report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flows.data import load_data
from flows.pipelines.backtest import steps
from flows.pipelines.runner import DIRECT, Runner
from flows.store import Run, Store
from flows.study import Study, load_study


def prepare(study_file: Path, store: Path, overrides: Mapping[str, Any] | None = None) -> Study:
    """Check all that can be checked without data."""
    study = load_study(study_file)
    if overrides:
        study = study.with_settings(overrides)
    Store(store.absolute()).check_writable()
    return study


def run(study: Study, store: Path, runner: Runner = DIRECT) -> Run:
    dataset = runner.step(load_data)(study, store)
    results = steps.run_strategies(study, dataset, runner.step(steps.run_strategy))
    return runner.step(steps.save_backtest)(study, dataset, results, store)
