"""A sweep's steps as plain functions. The flow wraps them; a direct run calls them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from drcore import InputError
from drcore.backtest.threads import run_all, threads_for
from flows.data import load_data
from flows.pipelines.sweep.cache import KeptTrials
from flows.pipelines.sweep.cluster import on_dask, require_dask
from flows.pipelines.sweep.compare import compare
from flows.pipelines.sweep.grid import Grid, expand
from flows.pipelines.sweep.job import Finish, Job, Outcome, Record, run_job
from flows.pipelines.sweep.plan import Plan, plan_trials
from flows.report import add_run
from flows.store import Run, Store, write_sweep
from flows.study import Sweep, load_study
from flows.support.progress import track

Runner = Callable[[Sequence[Job], Sweep, Finish], None]


def prepare_sweep(study_file: Path, store: Path) -> Grid:
    """Check every point of the grid, before any download or long work."""
    study = load_study(study_file)
    try:
        grid = expand(study)
        if grid.settings.dask:
            require_dask()
    except InputError as error:
        raise InputError(f"{study_file}: {error}") from None
    Store(store.absolute()).check_writable()
    return grid


def in_threads(jobs: Sequence[Job], settings: Sweep, finish: Finish) -> None:
    def run(job: Job) -> None:
        finish(job, run_job(job))

    paying = max(threads_for(job.rules.window, *job.returns.shape) for job in jobs)
    run_all([partial(run, job) for job in jobs], settings.workers or paying)


def run_trials(plan: Plan, store: Path, runner: Runner) -> dict[str, Outcome]:
    """Every trial's outcome. `runner` gets those that the store lacks; each is kept as it ends."""
    kept = KeptTrials(store.absolute())
    found: dict[str, Outcome] = {
        job.key: record for job in plan.jobs.values() if (record := kept.read(job.key))
    }
    jobs = [job for job in plan.jobs.values() if job.key not in found]
    earlier = f" ({len(found)} kept from earlier)" if found else ""
    with track(f"Running {len(jobs)} of {len(plan.grid.trials)} trials{earlier}") as advance:

        def finish(job: Job, outcome: Outcome) -> None:
            if isinstance(outcome, Record):
                kept.write(job.key, outcome)
            found[job.key] = outcome
            advance(len(found), len(plan.jobs))

        if jobs:
            runner(jobs, plan.grid.settings, finish)
    outcomes = {**plan.failures, **{name: found[job.key] for name, job in plan.jobs.items()}}
    return {trial.name: outcomes[trial.name] for trial in plan.grid.trials}


def save_sweep(plan: Plan, outcomes: Mapping[str, Outcome], store: Path) -> Run:
    """Store all the trials as one run, with its report."""
    study, result = plan.grid.study, compare(plan, outcomes)
    with track("Writing the report"):
        return add_run(store, study.name, lambda folder: write_sweep(folder, study, result))


def sweep(grid: Grid, store: Path) -> Run:
    """The sweep flow without Prefect."""
    plan = plan_trials(grid, store, load_data)
    outcomes = run_trials(plan, store, on_dask if grid.settings.dask else in_threads)
    return save_sweep(plan, outcomes, store)
