"""Clearing up after a `drcore serve` that was killed. Prefect shows its runs as running for ever.

A served run's process holds a lock file, and the system frees that when the process ends.
"""

import atexit
import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock
from httpx import HTTPStatusError
from prefect import Flow, get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.states import Crashed

from flows.orchestration import notify, server
from flows.orchestration.serve.studies import FLOWS, ServedStudy
from flows.store import Store
from flows.store.store import is_locked

_UNFINISHED = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
# Longer than a run's process needs to start and take its lock.
_START_UP = dt.timedelta(minutes=2)
_CAUSE = (
    "Its process was gone when `drcore serve` started: it was killed, or the machine went down."
)


def recover(studies: Sequence[ServedStudy], store: Path) -> list[str]:
    """End dead runs, delete their drafts and send unannounced orders. Returns warnings."""
    began, warnings = dt.datetime.now(dt.UTC), []
    for study in studies:
        for flow in FLOWS:
            warnings += _crash_dead_runs(flow, study.name)
        warnings += notify.announce_orders(study.settings, store, began)
    for draft in Store(store).clear_drafts():
        warnings.append(f"Deleted {draft}, which a process that died left half written.")
    return warnings


def mark_alive(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A flow's hook: hold the run's lock until this process, which is the run's own, ends."""
    path = _lock_of(flow_run)
    lock = FileLock(path, thread_local=False)
    lock.acquire()
    atexit.register(path.unlink, missing_ok=True)
    atexit.register(lock.release)  # runs first, and keeps the lock from being collected


def _crash_dead_runs(flow: str, deployment: str) -> list[str]:
    """Mark a deployment's dead runs as crashed, notify, and return a warning for each."""
    warnings = []
    for run in filter(_is_dead, unfinished_runs(flow, deployment)):
        state: State[Any] = Crashed(message=_CAUSE)
        try:
            with get_client(sync_client=True) as client:
                client.set_flow_run_state(run.id, state, force=True)
        except HTTPStatusError as error:  # no reason to keep the schedules from starting
            status = error.response.status_code
            warnings.append(
                f"The flow run {run.name!r} is dead, but the server will not mark it as crashed "
                f"(status {status}). Delete it with `prefect flow-run delete {run.id}`."
            )
        else:
            warnings.append(f"The flow run {run.name!r} is marked as crashed. {_CAUSE}")
        _lock_of(run).unlink(missing_ok=True)
        warnings += notify.announce_failure(flow, run, state)
    return warnings


def unfinished_runs(flow: str, deployment: str) -> list[FlowRun]:
    with get_client(sync_client=True) as client:
        return client.read_flow_runs(
            flow_filter=FlowFilter.model_validate({"name": {"any_": [flow]}}),
            deployment_filter=DeploymentFilter.model_validate({"name": {"any_": [deployment]}}),
            flow_run_filter=FlowRunFilter.model_validate(
                {"state": {"type": {"any_": _UNFINISHED}}}
            ),
        )


def _is_dead(run: FlowRun) -> bool:
    if run.work_pool_name:  # a worker's, which may be on any machine
        return False
    if run.state and run.state.is_pending() and server.now_serving():
        # Another `drcore serve` may be starting it.
        return dt.datetime.now(dt.UTC) - run.state.timestamp > _START_UP
    return not is_locked(_lock_of(run))


def _lock_of(run: FlowRun) -> Path:
    return server.own_folder() / f"run-{run.id}.lock"
