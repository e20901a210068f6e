"""The sweep flow: study -> grid -> data -> a walk forward for each trial -> one run folder."""

from collections.abc import Sequence
from pathlib import Path

from prefect import get_client, get_run_logger
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.orchestration import artifacts, tasks
from flows.pipelines import sweep as trials
from flows.pipelines.sweep.cluster import exposure_warnings
from flows.pipelines.sweep.job import Finish, Job
from flows.store import Run
from flows.study import Sweep

_in_threads = tasks.as_task(trials.in_threads, "run-trials", "run trials")
_run_batch = tasks.as_task(trials.run_batch, "run-batch", "{batch.name}")
_save = tasks.as_task(trials.save_sweep, "save-run", "save run and report")


@tasks.as_flow
def sweep(study: Path, store: Path = Path("runs")) -> Run:
    """Backtest one strategy at every point of the study's grid, and store the trials as one run.

    Args:
        study: The study file.
        store: The folder that holds the runs.
    """
    grid = trials.prepare_sweep(study, store)
    for warning in exposure_warnings(grid.settings):
        get_run_logger().warning(warning)
    plan = trials.plan_trials(grid, store, tasks.load_data)
    outcomes = trials.run_trials(plan, store, _on_dask if grid.settings.dask else _in_threads)
    run = _save(plan, outcomes, store)
    artifacts.publish_sweep(run)
    return run


def _on_dask(jobs: Sequence[Job], settings: Sweep, finish: Finish) -> None:
    """Each batch is a task run. Without the server's address, each worker would start its own."""
    from prefect_dask.client import PrefectDaskClient

    with temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)}):
        trials.on_dask(jobs, settings, finish, PrefectDaskClient, _run_batch)
