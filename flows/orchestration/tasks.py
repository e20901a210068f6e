"""Pipelines as Prefect flows, and steps as tasks: few, since each costs trips to the server."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar, cast

from prefect import Flow, Task, get_client, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State, TaskRun
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelled

from drcore.interruption import Stopped
from flows import data
from flows.orchestration import artifacts, notify
from flows.pipelines.backtest.steps import run_strategy, save_backtest
from flows.pipelines.rebalance.steps import make_orders
from flows.pipelines.runner import Runner
from flows.pipelines.sweep.job import run_batch
from flows.pipelines.sweep.steps import in_threads, save_sweep
from flows.support.errors import ServiceError

# Yahoo's throttling lasts from seconds to minutes.
OUTAGE_DELAYS_SECONDS: list[float] = [15, 60]

P = ParamSpec("P")
R = TypeVar("R")


def as_flow(pipeline: Callable[P, R]) -> Flow[P, R]:
    """A flow with the function's name. Its runs bear the study's name, and report failures."""
    return Flow(
        pipeline,
        flow_run_name=artifacts.run_name,
        persist_result=False,
        on_failure=[notify.on_failure],
        on_crashed=[notify.on_failure],
    )


def _as_task(step: Callable[P, R], name: str, run_name: str, **options: Any) -> Task[P, R]:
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
    """End the task as Cancelled, not Failed, if it is stopped because another one failed."""

    @wraps(step)
    def run(*arguments: P.args, **keywords: P.kwargs) -> Any:
        try:
            return step(*arguments, **keywords)
        except Stopped as stop:
            return Cancelled(message=str(stop))

    return run


def _is_outage(task: Task[..., Any], task_run: TaskRun, state: State[Any]) -> bool:
    """Only an outage is worth another try: bad input would fail in the same way."""
    return isinstance(state.data, ServiceError)


load_data = _as_task(
    data.load_data,
    "load-data",
    "load {study.data.source} data",
    retries=len(OUTAGE_DELAYS_SECONDS),
    retry_delay_seconds=OUTAGE_DELAYS_SECONDS,
    retry_condition_fn=_is_outage,
)
_TASKS: dict[Callable[..., Any], Task[..., Any]] = {
    data.load_data: load_data,
    run_strategy: _as_task(run_strategy, "run-strategy", "backtest {strategy}"),
    save_backtest: _as_task(save_backtest, "save-run", "save run and report"),
    make_orders: _as_task(make_orders, "make-orders", "make orders"),
    in_threads: _as_task(in_threads, "run-trials", "run trials"),
    run_batch: _as_task(run_batch, "run-batch", "{batch.name}"),
    save_sweep: _as_task(save_sweep, "save-run", "save run and report"),
}


class PrefectRunner(Runner):
    """Runs a pipeline's steps as the tasks of the present flow run."""

    retry_delays = OUTAGE_DELAYS_SECONDS

    def step(self, function: Callable[P, R]) -> Callable[P, R]:
        return cast(Callable[P, R], _TASKS[function])

    def log(self, warning: str) -> None:
        get_run_logger().warning(warning)

    @contextmanager
    def dask_client_class(self) -> Iterator[type[Any]]:
        from prefect_dask.client import PrefectDaskClient

        # Without the server's address, each worker would start a server of its own.
        with temporary_settings({PREFECT_API_URL: str(get_client(sync_client=True).api_url)}):
            yield PrefectDaskClient


AS_TASKS = PrefectRunner()
