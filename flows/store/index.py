"""The page that lists a store's runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from drcore.report import RunInfo, runs_page
from flows.store.catalog import ListedRun, list_runs
from flows.store.reports import write_report
from flows.store.run import REPORT, Run
from flows.store.store import Store
from flows.support.atomic import write_atomically

_MARK = '<meta name="generator" content="drcore">'


def add_run(folder: Path, name: str, write: Callable[[Path], Run]) -> Run:
    """Store the run that `write` makes, with its report, and list it."""
    store = Store(folder.absolute())
    run = store.add(name, lambda draft: write_report(write(draft)))
    write_index(store)
    return run


def index_page(store: Store) -> str:
    runs, faults = list_runs(store)
    return runs_page([_entry(run) for run in runs[::-1]], faults)


def write_index(store: Store) -> Path | None:
    """Bring index.html up to date. The runs are the record, so a failure here is only a warning."""
    path = store.folder / "index.html"
    try:
        # Without the lock, two runs that end together could leave the older list in place.
        with FileLock(store.folder / ".locks" / "index.lock"):
            if path.exists() and _MARK not in path.read_text(encoding="utf-8", errors="replace"):
                raise FileExistsError("the file there is not drcore's")
            write_atomically(path, index_page(store).encode())
    except OSError as error:
        print(f"warning: the list of runs was not written to {path}: {error}.", file=sys.stderr)
        return None
    return path


def _entry(run: ListedRun) -> tuple[RunInfo, str | None, str]:
    link = f"{quote(run.id)}/{REPORT}" if run.has_report else None
    return RunInfo(run.id, run.kind, run.name, run.created), link, run.headline
