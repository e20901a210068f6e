"""Progress on standard error: a bar on a terminal, one line in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

Advance = Callable[[int, int], None]


@contextmanager
def track(activity: str) -> Iterator[Advance]:
    """Show `activity` while the block runs, and yield a callback that takes (done, total)."""
    console = Console(stderr=True)
    if not console.is_terminal:
        console.out(f"{activity} ...", highlight=False)
        yield lambda done, total: None
        return
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(activity, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
