"""A sweep without Prefect: grid -> jobs -> outcomes, from threads or Dask -> one stored run."""

from flows.pipelines.sweep.cluster import on_dask
from flows.pipelines.sweep.job import run_batch
from flows.pipelines.sweep.plan import plan_trials
from flows.pipelines.sweep.steps import in_threads, prepare_sweep, run_trials, save_sweep, sweep

__all__ = [
    "in_threads",
    "on_dask",
    "plan_trials",
    "prepare_sweep",
    "run_batch",
    "run_trials",
    "save_sweep",
    "sweep",
]
