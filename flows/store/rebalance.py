"""What a rebalance leaves in its run folder, and the runs of one account in their order."""

import datetime as dt
import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import pandas as pd

from drcore import InputError, Notice
from drcore.backtest import orders_of
from flows.data import Dataset, to_csv
from flows.store.backtest import describe_data, groups_table
from flows.store.own_files import copy_own_files
from flows.store.run import Run, to_json, write_table
from flows.store.store import Store, slug
from flows.study import Study
from flows.support.atomic import write_atomically
from flows.support.errors import ServiceError

# Far longer than a solve and a report take.
LOCK_SECONDS: float = 1800
# Finer than any price or fraction of a share, and coarser than rounding error.
_DECIMALS = 8
# Leaves room in a run's id for the account's key and the run's number.
_NAME_LENGTH = 20
# Changing these changes no order.
_NO_EFFECT = {"cron", "timezone", "notify", "matched", "compare_with"}
# No time zone's date is further ahead of UTC's than this.
_AHEAD_OF_UTC = dt.timedelta(days=1)
_RECEIPT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Rebalance:
    """A set of orders, and all that explains them. docs/formats.md describes each part."""

    facts: Mapping[str, Any]
    positions: pd.DataFrame
    targets: "pd.Series[float]"
    record: "pd.Series[float] | None"
    notices: tuple[Notice, ...]

    def orders(self) -> str:
        """As CSV."""
        orders = orders_of(self.positions)
        return to_csv(orders.map(lambda cell: cell if isinstance(cell, str) else _plain(cell)))

    def is_stored_in(self, run: Run, study: Study) -> bool:
        """Whether the run has these very orders, for the same date, account and settings."""
        stored, columns = run.manifest["rebalance"], ["price", "shares_before"]
        return (
            all(stored[key] == to_json(self.facts[key]) for key in ("date", "cash_before"))
            and _settings(run.manifest["study"]) == _settings(to_json(study.resolved()))
            and run.table("positions")[columns].equals(self.positions[columns])
            and run.orders.is_file()
            and run.orders.read_text(encoding="utf-8", errors="replace") == self.orders()
        )


def write_rebalance(folder: Path, study: Study, dataset: Dataset, rebalance: Rebalance) -> Run:
    strategy, dates = rebalance.facts["strategy"], dataset.table.index[-1:]
    weights = pd.DataFrame([rebalance.targets], dates)
    tables = {
        "data": dataset.table,
        "positions": rebalance.positions,
        "weights": pd.concat({strategy: weights}, axis=1, names=["strategy", "asset"]),
    }
    if dataset.groups is not None:
        tables["groups"] = groups_table(dataset.groups)
    if rebalance.record is not None:
        tables["record"] = rebalance.record.rename_axis("date").to_frame("wealth")
    for name, table in tables.items():
        write_table(folder, name, table)
    (folder / "orders.csv").write_text(rebalance.orders(), encoding="utf-8")
    contents = {
        "study": study.resolved(),
        "data": describe_data(dataset),
        "files": copy_own_files(folder, [(strategy, study.strategies[strategy])]),
        "rebalance": rebalance.facts,
        # Stored with the orders, so that after a crash the next run knows to announce them.
        "announce": bool(study.live and study.live.notify),
        "warnings": [asdict(notice) for notice in (*rebalance.notices, *dataset.notices)],
    }
    return Run.create(folder, "rebalance", contents)


class Journal:
    """The rebalance runs of one account. The newest is its state: there is no other file.

    A run's id holds the account's key and the run's number. So the newest is known even if its
    manifest is damaged or the clock was set back. Number 0 marks a run for a date that the
    account had already passed, which is no part of its history. Nor is a run that is dated in the
    future: it came from a wrong date in the prices, and would outrank every later run.
    """

    def __init__(self, store: Store, name: str, *, paper: bool) -> None:
        self._store, self._name = store, name
        # Of the whole name, since different names can have one slug.
        self._key = hashlib.sha256(f"{paper}:{name}".encode()).hexdigest()[:8]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Hold the system's lock, which ends with its process however that ends."""
        path = self._store.folder / ".locks" / f"{self._key}.lock"
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with filelock.FileLock(path, timeout=LOCK_SECONDS):
                yield
        except filelock.Timeout:
            raise ServiceError(
                f"Another run has been rebalancing {self._name} for {LOCK_SECONDS:g} seconds."
            ) from None

    def newest(self, until: pd.Timestamp | None = None) -> Run | None:
        """The last run, or the last that is dated no later than `until`."""
        runs = (_open(folder) for number, folder in self._numbered() if number)
        runs = (run for run in runs if not _is_in_future(run))
        return next((run for run in runs if until is None or date_of(run) <= until), None)

    def history(self) -> Iterator[Run]:
        """The account's readable runs, newest first."""
        return (run for run in self._readable() if not _is_in_future(run))

    def future_dated(self) -> list[Run]:
        """The runs since the newest that are passed over because of their dates."""
        return list(takewhile(_is_in_future, self._readable()))

    def unannounced(self) -> list[Run]:
        """The runs since the last notification that were to have one, newest first."""
        self.newest()  # if it is damaged, older orders must not go out in its place

        def is_owed(run: Run) -> bool:
            return bool(run.manifest.get("announce")) and not self._receipt(run).exists()

        return list(takewhile(is_owed, self.history()))

    def mark_announced(self, run: Run) -> None:
        """Call with the lock held."""
        sent = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        receipt = self._receipt(run)
        receipt.parent.mkdir(exist_ok=True)
        fields = {"format_version": _RECEIPT_VERSION, "sent": sent}
        write_atomically(receipt, json.dumps(fields).encode())

    def superseded(self) -> Iterator[Run]:
        """The readable runs numbered 0."""
        for folder in (folder for number, folder in self._numbered() if not number):
            with suppress(InputError):
                yield _open(folder)

    def add(self, write: Callable[[Path], object], *, superseded: bool) -> Run:
        """Call with the lock held."""
        number = 0 if superseded else max((n for n, _ in self._numbered()), default=0) + 1
        return self._store.add(f"{slug(self._name)[:_NAME_LENGTH]}-{self._key}-{number}", write)

    def _receipt(self, run: Run) -> Path:
        """Outside the run's folder, which never changes."""
        return self._store.folder / ".announced" / f"{run.id}.json"

    def _readable(self) -> Iterator[Run]:
        for folder in (folder for number, folder in self._numbered() if number):
            with suppress(InputError):
                yield _open(folder)

    def _numbered(self) -> list[tuple[int, Path]]:
        """Newest first. A copy of a folder, such as "ID (1)", does not count."""
        pattern = re.compile(rf".*-{self._key}-(\d+)-[0-9a-f]{{4}}")
        found = ((pattern.fullmatch(path.name), path) for path in self._store.folder.glob("*"))
        return sorted(((int(match[1]), path) for match, path in found if match), reverse=True)


def date_of(run: Run) -> pd.Timestamp:
    day: pd.Timestamp = pd.Timestamp(run.as_of)
    return day


def _is_in_future(run: Run) -> bool:
    """Whether its date is after both today and its creation, in case the clock was set back."""
    now = max(dt.datetime.now(dt.UTC), run.created)
    return date_of(run).date() > (now + _AHEAD_OF_UTC).date()


def _open(folder: Path) -> Run:
    """Open a run, and check all that the next one reads. Skipping it would undo its trades."""
    try:
        run = Run.open(folder)
        facts = run.manifest["rebalance"]
        date_of(run), run.created, float(facts["cash_before"]), float(facts["cash_after"])
        run.manifest["data"]["currency"], _settings(run.manifest["study"])
        run.table("positions")[["price", "shares_before", "trade", "shares_after"]]
        if facts["paper"]:
            run.table("record")["wealth"]
    except (KeyError, TypeError, ValueError) as error:
        reason = error if isinstance(error, InputError) else f"{folder}: it lacks {error}."
        raise InputError(
            f"No orders: the account's run {folder.name} is damaged. {reason} "
            "Restore it, or move it out of the store to go on from the run before."
        ) from None
    return run


def _settings(study: Mapping[str, Any]) -> list[Any]:
    """The settings that decide the orders. Paths are left out: a file may have been moved."""
    rules = {**study["backtest"], **study["live"]}
    plain = {k: v for k, v in rules.items() if k not in _NO_EFFECT and not isinstance(v, Mapping)}
    # A run of an earlier version lacks the newer switches, which is the same as having them off.
    strategy = {k: v for k, v in study["strategies"][rules["strategy"]].items() if v is not False}
    strategy.pop("path", None)
    strategy.pop("function", None)
    return [strategy, plain, study.get("costs")]


def _plain(number: float) -> str:
    """Without an exponent or a needless ".0", either of which a broker's upload may refuse."""
    return np.format_float_positional(number, precision=_DECIMALS, trim="-")
