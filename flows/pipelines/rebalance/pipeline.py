"""study -> latest prices -> targets -> orders -> run folder and report."""

import datetime as dt
from pathlib import Path

from drcore import InputError
from flows.data import load_data
from flows.pipelines.rebalance import steps
from flows.pipelines.rebalance.schedule import Skipped, find_timing, live_settings
from flows.pipelines.rebalance.steps import StoredOrders
from flows.pipelines.rebalance.waiting import retry_until_delivered
from flows.pipelines.runner import DIRECT, Runner
from flows.store import Store
from flows.study import Study, load_study


def prepare(study_file: Path, store: Path) -> Study:
    """Check all that can be checked without data."""
    study = load_study(study_file)
    try:
        _check(study)
    except InputError as error:
        raise InputError(f"{study_file}: {error}") from None
    Store(store.absolute()).check_writable()
    return study


def run(
    study: Study,
    store: Path,
    runner: Runner = DIRECT,
    *,
    as_of: dt.date | None = None,
    slot: dt.datetime | None = None,
) -> StoredOrders | Skipped:
    """`slot` is the scheduled start time. A run without one is never skipped."""
    timing = find_timing(study, as_of, slot)
    if isinstance(timing, Skipped):
        return timing

    def attempt() -> StoredOrders | Skipped:
        dataset = runner.step(load_data)(timing.cut_data(study), store)
        return runner.step(steps.make_orders)(study, dataset, timing, store)

    slot = slot if timing.scheduled else None
    return retry_until_delivered(attempt, slot, runner.retry_delays, runner.log)


def _check(study: Study) -> None:
    live = live_settings(study)
    if study.data.kind != "prices":
        raise InputError(
            f'data.kind: orders need prices, and the data holds "{study.data.kind}". '
            "Use a source of prices."
        )
    if live.holdings is None and not (live.cash and live.cash > 0.0):
        raise InputError(
            "live.cash: a paper account opens with a positive amount, such as 100_000. "
            "For a real account, name a file in live.holdings."
        )
