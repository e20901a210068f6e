"""The `drcore` command.

Each command imports what it needs when it runs: `--help` must not wait for pandas, nor a direct
run for Prefect.
"""

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import App, CycloptsError, Parameter

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # the shell's convention: 128 + SIGINT

app = App(
    name="drcore",
    help="Backtest downside-risk and CVaR portfolios. Start with `drcore demo`.",
    version=lambda: version("drcore"),
    result_action="return_value",
)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    store: Annotated[Path, Parameter(help="The folder for runs and the price cache.")] = Path(
        "runs"
    )
    json: Annotated[
        bool, Parameter(negative="", help="Print one JSON object, and nothing else.")
    ] = False


DEFAULT_OUTPUT = Output()
UsePrefect = Annotated[
    bool | None,
    Parameter(help="Run as a Prefect flow. By default, only when a server is configured."),
]


@app.command(sort_key=0)
def demo(*, output: Output = DEFAULT_OUTPUT, prefect: bool = True) -> None:
    """Run the backtest flow on sample prices of 20 US stocks.

    Args:
        prefect: Run as a Prefect flow, on a temporary server if none is configured.
    """
    from flows.examples import example_path

    backtest(example_path("demo"), output=output, prefect=prefect)


@app.command(sort_key=1)
def init(
    folder: Path = Path(), /, *, example: Literal["demo", "etfs", "s-shaped"] = "demo"
) -> None:
    """Write a commented study to start from.

    Args:
        folder: Where to write study.toml.
        example: The sample's stocks (demo), ETFs from Yahoo (etfs), or the sample under
            prospect theory's utility (s-shaped).
    """
    import shlex

    from flows.examples import copy_example

    study = copy_example(example, folder)
    print(f"Wrote {study}. Edit it, then run: drcore backtest {shlex.quote(str(study))}")


@app.command(sort_key=2)
def fetch(
    study: Path,
    /,
    *,
    csv: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None,
    output: Output = DEFAULT_OUTPUT,
    prefect: UsePrefect = None,
) -> None:
    """Load and check a study's data, and show what it covers.

    Args:
        study: The study file.
        csv: Write the cleaned table to this file, or with "-" to standard output.
    """
    from drcore import InputError
    from flows import data, terminal
    from flows.study import load_study

    if csv == "-" and output.json:
        raise InputError("--csv - and --json both need standard output. Give --csv a file.")
    settings = load_study(study)
    if _connect_to_prefect(prefect):
        from flows.fetch import fetch as flow

        dataset = flow(study.absolute(), output.store.absolute())
    else:
        dataset = data.load_data(settings, output.store)
    terminal.warn([notice.message for notice in dataset.notices])
    if csv == "-":
        sys.stdout.write(data.to_csv(dataset.table))
        return
    if csv is not None:
        data.export_csv(dataset.table, Path(csv), settings.data)
    terminal.show_coverage(dataset, output.json)


@app.command(sort_key=3)
def backtest(
    study: Path, /, *, output: Output = DEFAULT_OUTPUT, prefect: UsePrefect = None
) -> None:
    """Backtest a study, store the run with its report, and show the metrics.

    Args:
        study: The study file.
    """
    from flows import steps, terminal

    # Checked here too when the flow will check it, so that a typo does not wait for a server.
    settings = steps.prepare_backtest(study, output.store)
    if _connect_to_prefect(prefect):
        from flows.backtest import backtest as flow

        run = flow(study.absolute(), output.store.absolute())
    else:
        run = steps.backtest(settings, output.store)
    terminal.show_backtest(run, output.json)


@app.command(sort_key=4)
def runs(*, output: Output = DEFAULT_OUTPUT) -> None:
    """List the stored runs, oldest first."""
    from flows import terminal
    from flows.store import Store

    found, faults = Store(output.store.absolute()).runs()
    terminal.warn(faults)
    terminal.show_runs(found, output.json)


@app.command(sort_key=5)
def report(run: str | None = None, /, *, output: Output = DEFAULT_OUTPUT) -> None:
    """Open a run's report, and print its path.

    Args:
        run: A run's id, a part of it, or its folder. By default, the latest run.
    """
    import webbrowser

    from flows import terminal
    from flows.report import write_report
    from flows.store import Store

    store = Store(output.store.absolute())
    found = store.find(run) if run else store.latest()
    if not found.report.exists():
        write_report(found)
    if output.json:
        terminal.print_json(found.summary())
        return
    print(found.report)
    if sys.stdout.isatty():  # a script that reads the path wants no window
        webbrowser.open(found.report.as_uri())


def _connect_to_prefect(requested: bool | None) -> bool:
    """Connect if the command is to run as a flow, and say whether it is."""
    from flows import server

    as_flow = server.is_configured() if requested is None else requested
    if as_flow:
        server.connect()
    return as_flow


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    try:
        app(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except CycloptsError as error:
        print(f"error: {error} See `drcore --help`.", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILURE
    except Exception as error:
        return _explain(error)
    return 0


def _explain(error: Exception) -> int:
    """Print an expected failure as one message. Anything else is a bug, and keeps its traceback."""
    from drcore import DrcoreError, InfeasibleError, InputError, UnboundedError

    if not isinstance(error, DrcoreError | OSError):
        raise error
    print(f"error: {error}", file=sys.stderr)
    bad_input = isinstance(error, InputError | InfeasibleError | UnboundedError)
    return EXIT_BAD_INPUT if bad_input else EXIT_FAILURE
