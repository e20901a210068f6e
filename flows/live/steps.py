"""A rebalance's steps as plain functions. The flow wraps them; a direct run calls them."""

import datetime as dt
from dataclasses import dataclass, replace
from pathlib import Path

from drcore import InputError, Notice
from flows.data import Dataset, load_data
from flows.live import account, paper
from flows.live.account import Opening
from flows.live.market import Market, tradable
from flows.live.occasion import (
    Occasion,
    Skipped,
    check_fresh,
    find_occasion,
    live_settings,
    reason_to_skip,
)
from flows.live.proposal import latest_window, propose
from flows.report import write_rebalance_report
from flows.store import Run, Store
from flows.store.rebalance import Journal, Rebalance, date_of, write_rebalance
from flows.study import Study, load_study


@dataclass(frozen=True)
class Outcome:
    """`is_news` is false of orders that were stored already, or that newer ones supersede."""

    run: Run
    is_news: bool


def prepare(study_file: Path, store: Path) -> Study:
    """Check all that can be checked without data, before any download or long work."""
    study = load_study(study_file)
    try:
        _check(study)
    except InputError as error:
        raise InputError(f"{study_file}: {error}") from None
    Store(store.absolute()).check_writable()
    return study


def make_orders(
    study: Study, dataset: Dataset, occasion: Occasion, store: Path
) -> Outcome | Skipped:
    """Decide on the data's last row, and store the orders unless they are there already."""
    notices = check_fresh(study, dataset, occasion)
    latest = latest_window(study, dataset)
    if skipped := reason_to_skip(study, dataset, occasion, latest):
        return skipped
    day, journal = dataset.table.index[-1], journal_of(study, store)
    with journal.locked():
        newest, last = journal.newest(), journal.newest(until=day)
        newer = newest if newest and date_of(newest) > day else None
        if newer and occasion.scheduled:
            return Skipped(f"The run for {day:%Y-%m-%d} is late. {_stand(newer)}")
        market, opening = _open_account(study, dataset, last, store)
        proposal = propose(study, dataset, latest, market, opening)
        if last and proposal.is_stored_in(last, study):
            return Outcome(last, is_news=False)
        if newer:
            message = f"Do not send these orders: they are for a past date. {_stand(newer)}"
            notices.insert(0, Notice("superseded", message))
        elif last and date_of(last) == day:
            message = (
                f"These orders replace those of run {last.id}, which had the same date "
                "and other holdings, prices or settings."
            )
            notices.insert(0, Notice("replaced", message))
        proposal = replace(proposal, notices=(*notices, *proposal.notices))
        run = _save(study, dataset, proposal, journal, superseded=newer is not None)
    return Outcome(run, is_news=newer is None)


def rebalance(
    study: Study, store: Path, as_of: dt.date | None = None, slot: dt.datetime | None = None
) -> Outcome | Skipped:
    """The rebalance flow without Prefect. Only a run with a schedule's `slot` is ever skipped."""
    occasion = find_occasion(study, as_of, slot)
    if isinstance(occasion, Skipped):
        return occasion
    return make_orders(study, load_data(occasion.limit(study), store), occasion, store)


def remarks(study: Study, store: Path, run: Run, began: dt.datetime) -> list[str]:
    """What someone who asked at `began` must know if they are handed an earlier run."""
    if dt.datetime.fromisoformat(run.manifest["created"]) >= began:
        return []
    found = [f"Nothing has changed since run {run.id}: these are its orders, not new ones."]
    newest = journal_of(study, store).newest()
    return [*found, _stand(newest)] if newest and newest.id != run.id else found


def journal_of(study: Study, store: Path) -> Journal:
    is_paper = live_settings(study).holdings is None
    return Journal(Store(store.absolute()), study.name, paper=is_paper)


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


def _open_account(
    study: Study, dataset: Dataset, last: Run | None, store: Path
) -> tuple[Market, Opening]:
    live, assets = live_settings(study), tradable(study, dataset)
    if live.holdings is not None:
        opening = account.from_file(live.holdings, live, assets)
        others = [ticker for ticker in opening.shares if ticker not in assets]
        return Market.load(study, dataset, others, store), opening
    shares = paper.stored_shares(last, dataset.table.index[-1])
    others = [ticker for ticker in shares if ticker not in assets]
    market = Market.load(study, dataset, others, store)
    opening = paper.carry_over(study, dataset, market, last)
    sales = (
        Notice("other-holding", f"{ticker} has left the study: the paper account sells it.", ticker)
        for ticker in others
    )
    return market, replace(opening, notices=(*opening.notices, *sales))


def _save(
    study: Study, dataset: Dataset, proposal: Rebalance, journal: Journal, *, superseded: bool
) -> Run:
    def write(folder: Path) -> None:
        write_rebalance_report(write_rebalance(folder, study, dataset, proposal))

    return journal.add(write, superseded=superseded)


def _stand(newer: Run) -> str:
    return f"The newer orders of {date_of(newer):%Y-%m-%d} stand, in run {newer.id}."
