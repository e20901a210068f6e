"""A rebalance's steps."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from drcore import InputError, Notice
from drcore.backtest import BEYOND_LIMIT, Latest
from flows.data import Dataset
from flows.pipelines.rebalance import account, delivery, paper
from flows.pipelines.rebalance.proposal import propose_orders
from flows.pipelines.rebalance.schedule import (
    Skipped,
    Timing,
    check_due,
    check_fresh,
    live_settings,
)
from flows.pipelines.rules import rules
from flows.store import Run, Store
from flows.store.index import write_index
from flows.store.rebalance import Journal, Rebalance, date_of, write_rebalance
from flows.store.reports import write_report
from flows.study import Study


@dataclass(frozen=True)
class StoredOrders:
    """A run with orders. `is_news` is False if it existed already, or newer orders supersede it."""

    run: Run
    is_news: bool


def make_orders(
    study: Study, dataset: Dataset, timing: Timing, store: Path
) -> StoredOrders | Skipped:
    """Decide on the data's last row, and store the orders unless they are there already."""
    notices = delivery.check_calendar(study, timing.day, store, scheduled=timing.scheduled)
    notices += check_fresh(study, dataset, timing)
    latest = Latest(dataset.returns(), rules(study, dataset))
    day, journal = dataset.table.index[-1], journal_of(study, store)
    with journal.locked():
        newest = journal.newest()
        newer = newest if newest and date_of(newest) > day else None
        if newer and timing.scheduled:
            return Skipped(f"The run for {day:%Y-%m-%d} is late. {_newer_orders(newer)}")
        last = journal.newest(until=day) if newer else newest
        due = check_due(study, dataset, timing, latest, date_of(last) if last else None)
        if isinstance(due, Skipped):
            return due
        if (file := live_settings(study).holdings) is None:
            market, opening = paper.open_account(study, dataset, last, store)
        else:
            market, opening = account.open_account(study, dataset, file, store)
        delivery.require_holdings(study, dataset, opening.shares, opening.notices)
        if not opening.shares:
            opening = replace(opening, has_held=_has_held(journal, day, paper=opening.is_paper))
        proposal = propose_orders(study, dataset, latest, market, opening)
        for stored in (last, *(journal.superseded() if newer else ())):
            if stored and proposal.is_stored_in(stored, study):
                return StoredOrders(stored, is_news=False)
        notices = [*due, *notices, *proposal.notices]
        # A notification has room for only the first few, and a missed limit must be among them.
        notices.sort(key=lambda notice: notice.kind != BEYOND_LIMIT)
        notices = [*_against_earlier(proposal, last, newer), *_future_runs(journal), *notices]
        proposal = replace(proposal, notices=tuple(notices))
        run = _save(study, dataset, proposal, journal, superseded=newer is not None)
    write_index(Store(store.absolute()))
    return StoredOrders(run, is_news=newer is None)


def remarks(study: Study, store: Path, run: Run, began: dt.datetime) -> list[str]:
    """Warnings for a command, started at `began`, that found its orders already stored."""
    if run.created >= began:
        return []
    found = [f"Nothing has changed since run {run.id}: these are its orders, not new ones."]
    journal = journal_of(study, store)
    found += [notice.message for notice in _future_runs(journal)]
    newest = journal.newest()
    return [*found, _newer_orders(newest)] if newest and newest.id != run.id else found


def journal_of(study: Study, store: Path) -> Journal:
    is_paper = live_settings(study).holdings is None
    return Journal(Store(store.absolute()), study.name, paper=is_paper)


def _has_held(journal: Journal, day: pd.Timestamp, *, paper: bool) -> bool:
    """Whether the account had shares before this day. A real one may have ignored its orders."""
    column, later = "shares_after" if paper else "shares_before", day
    for run in journal.history():
        if date_of(run) < later:  # the last run of a date replaces the others
            later = date_of(run)
            with suppress(InputError):
                if run.table("positions")[column].any():
                    return True
    return False


def _save(
    study: Study, dataset: Dataset, proposal: Rebalance, journal: Journal, *, superseded: bool
) -> Run:
    def write(folder: Path) -> None:
        write_report(write_rebalance(folder, study, dataset, proposal))

    return journal.add(write, superseded=superseded)


def _against_earlier(proposal: Rebalance, last: Run | None, newer: Run | None) -> Iterator[Notice]:
    """A notice if the new orders are outdated, replace earlier ones, or follow unfilled ones."""
    if newer:
        message = f"Do not send these orders: they are for a past date. {_newer_orders(newer)}"
        yield Notice("superseded", message)
    elif last and date_of(last) == proposal.facts["date"]:
        message = (
            f"These orders replace those of run {last.id}, which had the same date "
            "and other holdings, prices or settings."
        )
        yield Notice("replaced", message)
    elif last and proposal.record is None and _is_untraded(proposal.positions, last):
        message = (
            f"The holdings are the same as before the orders of {date_of(last):%Y-%m-%d}. "
            "If those were carried out, update live.holdings and run again."
        )
        yield Notice("unchanged-holdings", message)


def _future_runs(journal: Journal) -> Iterator[Notice]:
    for run in journal.future_dated():
        message = (
            f"Run {run.id} is dated {run.as_of}, which is in the future. It stays in the store, "
            "but its orders do not count: the account goes on as if it had not run."
        )
        yield Notice("future-run", message)


def _is_untraded(positions: pd.DataFrame, last: Run) -> bool:
    earlier = last.table("positions")
    change = positions["shares_before"].sub(earlier["shares_before"], fill_value=0.0)
    return bool(earlier["trade"].any() and not change.any())


def _newer_orders(newer: Run) -> str:
    return f"The newer orders of {date_of(newer):%Y-%m-%d} stand, in run {newer.id}."
