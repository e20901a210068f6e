"""What the commands print: results on standard output, warnings on standard error."""

import json
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from drcore import report
from flows.data import Dataset
from flows.store import Run
from flows.store.cache import CachedFile
from flows.store.catalog import ListedRun
from flows.store.reports import read_backtest, read_rebalance, read_sweep
from flows.store.run import to_json

# More than this would push the result off the screen.
MAX_WARNINGS, MAX_WARNING_LENGTH = 10, 400
MAX_TRIALS = 20
# Wider than any table: a narrow terminal then wraps lines, where rich would cut figures short.
_UNLIMITED_WIDTH = 10_000


def show_run(run: Run, as_json: bool) -> None:
    """A backtest, a rebalance or a sweep that has just ended."""
    warn(run.warnings, rest="The report lists them all.")
    if as_json:
        print_json(run.summary())
        return
    kind = run.manifest["kind"]
    print(f"\n{run.manifest['study']['name']}: ", end="")
    _KINDS[kind](run)
    orders = f"Orders: {run.orders}\n" if kind == "rebalance" else ""
    print(f"Run:    {run.id}\n{orders}Report: {run.report}")


def _show_metrics(run: Run) -> None:
    evaluation = read_backtest(run)
    print(f"{report.describe_backtest(evaluation)}\n")
    _print_table(report.headline_table(report.with_matched(evaluation)))
    print(f"\n{evaluation.verdict[0]}\n")


def _show_orders(run: Run) -> None:
    view = read_rebalance(run)
    print(f"{report.describe_rebalance(view)}\n")
    if len(orders := report.orders_table(view)) > 1:
        _print_table(orders, text_columns=2)
        print()


def _show_trials(run: Run) -> None:
    sweep = read_sweep(run)
    print(f"{report.describe_sweep(sweep)}\n")
    header, *trials = report.trials_table(sweep)
    _print_table([header, *trials[:MAX_TRIALS]], len(sweep.axes))
    if len(trials) > MAX_TRIALS:
        print(f"The report has {len(trials) - MAX_TRIALS} more.")
    print()


_KINDS = {"backtest": _show_metrics, "rebalance": _show_orders, "sweep": _show_trials}


def show_coverage(dataset: Dataset, as_json: bool) -> None:
    coverage = dataset.coverage()
    if as_json:
        warnings = [asdict(notice) for notice in dataset.notices]
        print_json({"kind": dataset.kind, "coverage": coverage, "warnings": warnings})
    else:
        rows = [[str(cell) for cell in asset.values()] for asset in coverage]
        _print_table([[key.capitalize() for key in coverage[0]], *rows])


def show_runs(runs: Sequence[ListedRun], as_json: bool) -> None:
    if as_json:
        print_json({"runs": [run.summary for run in runs]})
    elif runs:
        rows = [[run.id, run.kind, run.as_of, run.name] for run in runs]
        _print_table([["Run", "Kind", "As of", "Study"], *rows], text_columns=4)
    else:
        print("No runs yet. `drcore backtest STUDY` stores one.")


def show_caches(caches: Mapping[str, Sequence[CachedFile]], as_json: bool) -> None:
    totals = {name: _add_up(files) for name, files in caches.items()}
    if as_json:
        print_json({"caches": totals})
        return
    rows = [["Cache", "Entries", "MB", "Oldest", "Newest"]]
    for name, total in totals.items():
        dates = [str(total[key] or "") for key in ("oldest", "newest")]
        rows.append([name, f"{total['entries']:,}", f"{total['bytes'] / 1e6:,.1f}", *dates])
    _print_table(rows)


def _add_up(files: Sequence[CachedFile]) -> dict[str, Any]:
    dates = [file.written.date() for file in files]
    return {
        "entries": len(files),
        "bytes": sum(file.size for file in files),
        "oldest": min(dates, default=None),
        "newest": max(dates, default=None),
        "files": [str(file.path) for file in files],
    }


def warn(messages: Sequence[str], rest: str | None = None) -> None:
    """Print warnings: only the first few if `rest` can say where to find the others."""
    shown = messages[:MAX_WARNINGS] if rest else messages
    for message in shown:
        cut = rest and len(message) > MAX_WARNING_LENGTH  # it may list hundreds of dates
        text = f"{message[:MAX_WARNING_LENGTH]}... {rest}" if cut else message
        print(f"warning: {text}", file=sys.stderr)
    if len(messages) > len(shown):
        print(f"warning: there are {len(messages) - len(shown)} more. {rest}", file=sys.stderr)


def print_json(document: Mapping[str, Any]) -> None:
    print(json.dumps(to_json(document), allow_nan=False))


def print_csv(text: str) -> None:
    """A program reads this, so a ticker must arrive whole and not with a stand-in character."""
    try:
        text.encode(sys.stdout.encoding or "utf-8")
    except UnicodeEncodeError:
        warn([f"The table is written in UTF-8, since {sys.stdout.encoding} cannot hold its names."])
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)


def _print_table(rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print a header and rows. Cells are `Text` so that brackets in names are not read as style."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for position, label in enumerate(rows[0]):
        table.add_column(Text(label), justify="left" if position < text_columns else "right")
    for row in rows[1:]:
        table.add_row(*map(Text, row))
    Console(width=_UNLIMITED_WIDTH).print(table)
