"""The rebalance flow: study -> latest prices -> targets -> orders -> run folder and report."""

import datetime as dt
from pathlib import Path
from typing import Any

from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext
from prefect.states import Completed

from flows import artifacts, live, notify, tasks
from flows.store import Run

_make_orders = tasks.as_task(live.make_orders, "make-orders", "make orders")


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
    settings = live.prepare(study, store)
    occasion = live.find_occasion(settings, as_of, _slot())
    if isinstance(occasion, live.Skipped):
        return _skip(occasion)
    dataset = tasks.load_data(occasion.limit(settings), store)
    outcome = _make_orders(settings, dataset, occasion, store)
    if isinstance(outcome, live.Skipped):
        return _skip(outcome)
    artifacts.publish_rebalance(outcome.run)
    if outcome.is_news:
        notify.orders_ready(settings, outcome.run)
    return outcome.run


def _slot() -> dt.datetime | None:
    """When a schedule wanted this run, however late it began. None if it was started by hand."""
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    return run.expected_start_time if run and run.auto_scheduled else None


def _skip(skipped: live.Skipped) -> State[Any]:
    return Completed(name="Skipped", message=skipped.reason)
