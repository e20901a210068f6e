"""Progress on standard error: a bar on a terminal, one line in a log."""

import threading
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
    with _DISPLAY.line(activity, console) as advance:
        yield advance


class _Display:
    """A terminal has room for one live display, so activities that overlap get a line each."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._bars: Progress | None = None

    @contextmanager
    def line(self, activity: str, console: Console) -> Iterator[Advance]:
        with self._lock:
            bars = self._bars = self._bars or _new_bars(console)
            task = bars.add_task(activity, total=None)
            bars.start()
        try:
            yield lambda done, total: bars.update(task, completed=done, total=total)
        finally:
            with self._lock:
                if len(bars.tasks) == 1:
                    self._bars = None
                    bars.stop()
                bars.remove_task(task)


def _new_bars(console: Console) -> Progress:
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    return Progress(*columns, console=console, transient=True, redirect_stdout=False)


_DISPLAY = _Display()
