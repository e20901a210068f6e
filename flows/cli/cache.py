"""The commands that list and prune a store's caches."""

import datetime as dt
from typing import Annotated, Literal

from cyclopts import App, Parameter

from flows.cli.app import DEFAULT_OUTPUT, Output, app

cache = App(name="cache", help="List the cached prices and trials, or prune them.", sort_key=9)
app.command(cache)


@cache.default
def show(*, output: Output = DEFAULT_OUTPUT) -> None:
    """List the cached prices and trials."""
    from flows.cli import terminal
    from flows.store.cache import CACHES, cached_files

    files = {name: list(cached_files(output.store.absolute(), name)) for name in CACHES}
    terminal.show_caches(files, output.json)


@cache.command
def prune(
    which: Literal["yahoo", "trials"] | None = None,
    /,
    *,
    older_than: float = 0,
    dry_run: Annotated[bool, Parameter(negative="")] = False,
    output: Output = DEFAULT_OUTPUT,
) -> None:
    """Delete cached prices and trials. Runs are never deleted.

    Args:
        which: One cache. By default, both.
        older_than: Delete only what was written more than this many days ago.
        dry_run: Show what would be deleted, and delete nothing.
    """
    from drcore import InputError
    from flows.cli import terminal
    from flows.store.cache import CACHES, CachedFile, cached_files

    if not older_than >= 0:
        raise InputError(f"--older-than: expected a number of days, 0 or more, got {older_than:g}.")
    now = dt.datetime.now(dt.UTC)
    pruned: dict[str, list[CachedFile]] = {name: [] for name in ([which] if which else CACHES)}
    for name, files in pruned.items():
        for file in cached_files(output.store.absolute(), name):
            if older_than and (now - file.written) / dt.timedelta(days=1) <= older_than:
                continue
            if dry_run or file.delete():
                files.append(file)
            else:
                terminal.warn([f"{file.path} is kept, since a run is downloading that ticker."])
    if not output.json:
        print("Would delete:" if dry_run else "Deleted:")
    terminal.show_caches(pruned, output.json)
