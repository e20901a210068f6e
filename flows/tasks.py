"""The steps as Prefect tasks: few and coarse, since each costs round trips to the server."""

from typing import Any

from prefect import Task, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun

from flows import data, steps
from flows.errors import ServiceError

# Yahoo's throttling lasts from seconds to minutes.
OUTAGE_DELAYS_SECONDS: list[float] = [15, 60]

# Hashing tables for a cache key costs more than it could save, and the run folder is the record.
_IN_MEMORY: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}


def _is_outage(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """Only an outage is worth another try: bad input would fail in the same way."""
    return isinstance(state.data, ServiceError)


load_data = task(
    name="load-data",
    task_run_name="load {study.data.source} data",
    retries=len(OUTAGE_DELAYS_SECONDS),
    retry_delay_seconds=OUTAGE_DELAYS_SECONDS,
    retry_condition_fn=_is_outage,
    **_IN_MEMORY,
)(data.load_data)
run_strategy = task(name="run-strategy", task_run_name="backtest {strategy}", **_IN_MEMORY)(
    steps.run_strategy
)
save_backtest = task(name="save-run", task_run_name="save run and report", **_IN_MEMORY)(
    steps.save_backtest
)
