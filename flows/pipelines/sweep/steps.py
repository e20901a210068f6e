"""A sweep's steps."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from drcore.backtest import run_all, threads_for
from flows.pipelines.runner import Runner
from flows.pipelines.sweep.cache import TrialCache
from flows.pipelines.sweep.cluster import on_dask
from flows.pipelines.sweep.compare import compare
from flows.pipelines.sweep.job import Finish, Job, Outcome, TrialResult, run_job
from flows.pipelines.sweep.plan import SweepPlan
from flows.store import Run, write_sweep
from flows.store.index import add_run
from flows.study import Sweep
from flows.support.progress import track


def in_threads(jobs: Sequence[Job], settings: Sweep, finish: Finish) -> None:
    def run(job: Job) -> None:
        finish(job, run_job(job))

    paying = max(threads_for(job.rules.window, *job.returns.shape) for job in jobs)
    run_all([partial(run, job) for job in jobs], settings.workers or paying)


def run_trials(plan: SweepPlan, store: Path, runner: Runner) -> dict[str, Outcome]:
    """Every trial's outcome. Those not in the cache are run, and cached as each ends."""
    cache = TrialCache(store.absolute())
    found: dict[str, Outcome] = {
        job.key: record for job in plan.jobs.values() if (record := cache.read(job.key))
    }
    jobs = [job for job in plan.jobs.values() if job.key not in found]
    earlier = f" ({len(found)} kept from earlier)" if found else ""
    with track(f"Running {len(jobs)} of {len(plan.grid.trials)} trials{earlier}") as advance:

        def finish(job: Job, outcome: Outcome) -> None:
            if isinstance(outcome, TrialResult):
                cache.write(job.key, outcome)
            found[job.key] = outcome
            advance(len(found), len(plan.jobs))

        settings = plan.grid.settings
        if jobs and settings.dask:
            on_dask(jobs, settings, finish, runner)
        elif jobs:
            runner.step(in_threads)(jobs, settings, finish)
    outcomes = {**plan.failures, **{name: found[job.key] for name, job in plan.jobs.items()}}
    return {trial.name: outcomes[trial.name] for trial in plan.grid.trials}


def save_sweep(plan: SweepPlan, outcomes: Mapping[str, Outcome], store: Path) -> Run:
    """Store all the trials as one run, with its report."""
    study, result = plan.grid.study, compare(plan, outcomes)
    with track("Writing the report"):
        return add_run(store, study.name, lambda folder: write_sweep(folder, study, result))
