"""The rebalance flow: study -> latest prices -> targets -> orders -> run folder and report."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect import get_client, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.states import Completed

from flows.orchestration import artifacts, notify, tasks
from flows.pipelines import rebalance as pipeline
from flows.store import Run


@tasks.as_flow
def rebalance(
    study: Path, store: Path = Path("runs"), as_of: dt.date | None = None
) -> Run | State[Any]:
    """Compare the account with the strategy's latest targets, and store the orders.

    Args:
        study: The study file.
        store: The folder that holds the runs.
        as_of: Use no data after this date. By default, the latest close.
    """
    _warn_of_concurrency_limit()
    settings = pipeline.prepare(study, store)
    with notify.announcing_orders(settings, store):
        outcome = pipeline.run(settings, store, tasks.AS_TASKS, as_of=as_of, slot=_slot())
    if isinstance(outcome, pipeline.Skipped):
        return Completed(name="Skipped", message=outcome.reason)
    artifacts.publish_rebalance(outcome.run)
    return outcome.run


def _warn_of_concurrency_limit() -> None:
    """Warn of a concurrency limit of 1. It comes from the user's prefect.yaml, so it stays."""
    if not ((run := _flow_run()) and run.deployment_id):
        return
    with get_client(sync_client=True) as client:
        limit = client.read_deployment(run.deployment_id).global_concurrency_limit
    if limit and limit.limit == 1:
        get_run_logger().warning(
            "This deployment has a concurrency limit of 1, so one crash can block every later "
            "rebalance. Remove concurrency_limit from prefect.yaml, and deploy again."
        )


def _slot() -> dt.datetime | None:
    """The run's scheduled start time, however late it began. None if started by hand."""
    run = _flow_run()
    return run.expected_start_time if run and run.auto_scheduled else None


def _flow_run() -> FlowRun | None:
    context = FlowRunContext.get()
    return context.flow_run if context else None
