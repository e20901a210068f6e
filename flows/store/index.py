"""The page that lists a store's runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from urllib.parse import quote

from filelock import FileLock

from drcore.report import RunInfo, runs_page
from flows.store.reports import headline, write_report
from flows.store.run import Run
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
    runs, faults = store.runs()
    return runs_page([_entry(run) for run in runs[::-1]], faults)


def write_index(store: Store) -> Path | None:
    """Bring index.html up to date. The runs are the record, so a failure here is only a warning."""
    path = store.folder / "index.html"
    try:
        # Or of two runs that end together, the earlier list could be written last.
        with FileLock(store.folder / ".locks" / "index.lock"):
            if path.exists() and _MARK not in path.read_text(encoding="utf-8", errors="replace"):
                raise FileExistsError("the file there is not drcore's")
            write_atomically(path, index_page(store).encode())
    except OSError as error:
        print(f"warning: the list of runs was not written to {path}: {error}.", file=sys.stderr)
        return None
    return path


def _entry(run: Run) -> tuple[RunInfo, str | None, str]:
    manifest = run.manifest
    link = f"{quote(run.id)}/{run.report.name}" if run.report.is_file() else None
    info = RunInfo(run.id, manifest["kind"], manifest["study"]["name"], manifest["created"])
    try:
        return info, link, headline(run)
    except (KeyError, ValueError) as error:
        return info, link, f"This run is damaged: {error}"
