"""The page that lists a store's runs."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from filelock import FileLock

from flows.report.kinds import headline, write_report
from flows.report.render import render, write_page
from flows.store import Run, Store

_MARK = '<meta name="generator" content="drcore">'


class Entry(NamedTuple):
    run: Run
    link: str | None
    headline: str


def add_run(folder: Path, name: str, write: Callable[[Path], Run]) -> Run:
    """Store the run that `write` makes, with its report, and list it."""
    store = Store(folder.absolute())
    run = store.add(name, lambda draft: write_report(write(draft)))
    write_index(store)
    return run


def index_page(store: Store) -> str:
    runs, faults = store.runs()
    return render("index.html.jinja", entries=[_entry(run) for run in runs[::-1]], faults=faults)


def write_index(store: Store) -> Path | None:
    """Bring index.html up to date. The runs are the record, so a failure here is only a warning."""
    path = store.folder / "index.html"
    try:
        # Or of two runs that end together, the earlier list could be written last.
        with FileLock(store.folder / ".locks" / "index.lock"):
            if path.exists() and _MARK not in path.read_text(encoding="utf-8", errors="replace"):
                raise FileExistsError("the file there is not drcore's")
            write_page(path, index_page(store))
    except OSError as error:
        print(f"warning: the list of runs was not written to {path}: {error}.", file=sys.stderr)
        return None
    return path


def _entry(run: Run) -> Entry:
    link = f"{quote(run.id)}/{run.report.name}" if run.report.is_file() else None
    try:
        return Entry(run, link, headline(run))
    except (KeyError, ValueError) as error:
        return Entry(run, link, f"This run is damaged: {error}")
