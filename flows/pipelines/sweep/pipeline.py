"""study -> grid -> data -> a walk forward for each trial -> one run folder and report."""

from pathlib import Path

from drcore import InputError
from flows.data import load_data
from flows.pipelines.runner import DIRECT, Runner
from flows.pipelines.sweep import steps
from flows.pipelines.sweep.cluster import require_dask
from flows.pipelines.sweep.grid import SweepGrid, expand
from flows.pipelines.sweep.plan import plan_trials
from flows.store import Run, Store
from flows.study import load_study


def prepare(study_file: Path, store: Path) -> SweepGrid:
    """Check every point of the grid."""
    study = load_study(study_file)
    try:
        grid = expand(study)
        if grid.settings.dask:
            require_dask()
    except InputError as error:
        raise InputError(f"{study_file}: {error}") from None
    Store(store.absolute()).check_writable()
    return grid


def run(grid: SweepGrid, store: Path, runner: Runner = DIRECT) -> Run:
    plan = plan_trials(grid, store, runner.step(load_data))
    outcomes = steps.run_trials(plan, store, runner)
    return runner.step(steps.save_sweep)(plan, outcomes, store)
