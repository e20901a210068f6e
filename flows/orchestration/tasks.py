"""Pipelines as Prefect flows, and steps as tasks: few, since each costs trips to the server."""

import datetime as dt
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Flow, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.states import Cancelled

from drcore.interruption import Stopped
from flows import data
from flows.orchestration import artifacts, notify
from flows.pipelines.backtest import steps
from flows.pipelines.rebalance import waiting
from flows.support.errors import ServiceError

# Yahoo's throttling lasts from seconds to minutes.
OUTAGE_DELAYS_SECONDS: list[float] = [15, 60]

P = ParamSpec("P")
R = TypeVar("R")


def as_flow(pipeline: Callable[P, R]) -> Flow[P, R]:
    """Named as the function is. Its runs are named by their study, and notify of a failure."""
    return Flow(
        pipeline,
        flow_run_name=artifacts.run_name,
        persist_result=False,
        on_failure=[notify.on_failure],
        on_crashed=[notify.on_failure],
    )


def as_task(step: Callable[P, R], name: str, run_name: str, **options: Any) -> Task[P, R]:
    """Never cached: hashing tables costs more than it could save, and the run is the record."""
    return Task(
        _cancellable(step),
        name=name,
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        **options,
    )


def _cancellable(step: Callable[P, R]) -> Callable[P, R]:
    """A step that was stopped from outside has not failed. Nobody reads its result."""

    @wraps(step)
    def run(*arguments: P.args, **keywords: P.kwargs) -> Any:
        try:
            return step(*arguments, **keywords)
        except Stopped as stop:
            return Cancelled(message=str(stop))

    return run


def patiently(attempt: Callable[[], R], slot: dt.datetime | None) -> R:
    """Repeat a rebalance's tasks while Yahoo is down or late, and log each wait."""
    return waiting.patiently(attempt, slot, OUTAGE_DELAYS_SECONDS, get_run_logger().warning)


def _is_outage(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """Only an outage is worth another try: bad input would fail in the same way."""
    return isinstance(state.data, ServiceError)


load_data = as_task(
    data.load_data,
    "load-data",
    "load {study.data.source} data",
    retries=len(OUTAGE_DELAYS_SECONDS),
    retry_delay_seconds=OUTAGE_DELAYS_SECONDS,
    retry_condition_fn=_is_outage,
)
run_strategy = as_task(steps.run_strategy, "run-strategy", "backtest {strategy}")
save_backtest = as_task(steps.save_backtest, "save-run", "save run and report")
