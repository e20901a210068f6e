"""The list of a store's runs. It is cached, so that only a new or changed run is opened."""

import hashlib
import json
import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from drcore import InputError
from flows.store.reports import headline
from flows.store.run import Run
from flows.store.store import Store
from flows.support.atomic import write_atomically

CATALOG = ".catalog-v1.json"


class ListedRun(NamedTuple):
    """What `drcore runs` and index.html show of a run."""

    id: str
    kind: str
    name: str
    created: str
    as_of: str
    headline: str
    has_report: bool
    summary: dict[str, Any]
    stamp: str  # of the files that this was read from; empty if one of them was damaged


def list_runs(store: Store) -> tuple[list[ListedRun], list[str]]:
    """The readable runs, oldest first, and what is wrong with each of the others."""
    path, release = store.folder / CATALOG, version("drcore")
    cached = _read(path)
    runs, faults = [], []
    for folder in store.run_folders():
        stamp = _stamp(folder, release)
        try:
            runs.append(cached.get(stamp) or _listed(Run.open(folder), stamp))
        except InputError as error:
            faults.append(str(error))
    if (current := {run.stamp: run for run in runs if run.stamp}) != cached:
        with suppress(OSError):  # a store that cannot be written to can still be listed
            write_atomically(path, json.dumps(list(current.values())).encode())
    return sorted(runs, key=lambda run: run.created), faults


def _read(path: Path) -> dict[str, ListedRun]:
    """By stamp. A catalog that is missing or damaged is empty, and is made again from the runs."""
    try:
        return {run.stamp: run for run in map(ListedRun._make, json.loads(path.read_bytes()))}
    except (OSError, TypeError, ValueError):
        return {}


def _stamp(folder: Path, release: str) -> str:
    """Changes when the run is moved, a file of it is written or deleted, or drcore is upgraded."""
    try:
        files = {file.name: file.stat() for file in os.scandir(folder)}
    except OSError:
        return ""
    state = sorted((name, status.st_size, status.st_mtime_ns) for name, status in files.items())
    return hashlib.sha256(ascii([str(folder), release, state]).encode()).hexdigest()


def _listed(run: Run, stamp: str) -> ListedRun:
    try:
        outcome = headline(run)
    except (KeyError, ValueError) as error:
        outcome, stamp = f"This run is damaged: {error}", ""
    manifest = run.manifest
    about = run.id, manifest["kind"], manifest["study"]["name"], manifest["created"], run.as_of
    return ListedRun(*about, outcome, run.report.is_file(), run.summary(), stamp)
