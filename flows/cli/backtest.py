"""The commands that lead to a backtest."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from flows.cli.app import DEFAULT_OUTPUT, Output, UsePrefect, app, connect_to_prefect


@app.command(sort_key=0)
def demo(*, output: Output = DEFAULT_OUTPUT, prefect: bool = True) -> None:
    """Run the backtest flow on sample prices of 20 US stocks.

    Args:
        prefect: Run as a Prefect flow, on a temporary server if none is configured.
    """
    from flows.cli.examples import example_path

    backtest(example_path("demo"), output=output, prefect=prefect)


@app.command(sort_key=1)
def init(
    folder: Path = Path(),
    /,
    *,
    example: Literal["demo", "etfs", "s-shaped", "scenarios", "sweep"] = "demo",
) -> None:
    """Write a commented study to start from.

    Args:
        folder: Where to write study.toml.
        example: The sample's stocks (demo), ETFs from Yahoo (etfs), or the sample under
            prospect theory's utility (s-shaped), simulated and stress scenarios (scenarios) or a
            grid of settings (sweep).
    """
    import shlex

    from flows.cli.examples import copy_example

    study = copy_example(example, folder)
    command = "sweep" if example == "sweep" else "backtest"
    print(f"Wrote {study}. Edit it, then run: drcore {command} {shlex.quote(str(study))}")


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
    from flows import data
    from flows.cli import terminal
    from flows.study import load_study

    if csv == "-" and output.json:
        raise InputError("--csv - and --json both need standard output. Give --csv a file.")
    settings = load_study(study)
    if connect_to_prefect(prefect):
        from flows.fetch import fetch as flow

        dataset = flow(study.absolute(), output.store.absolute())
    else:
        dataset = data.load_data(settings, output.store)
    terminal.warn([notice.message for notice in dataset.notices])
    if csv == "-":
        terminal.print_csv(data.to_csv(dataset.table))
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
    from flows.cli import terminal
    from flows.pipelines import backtest as pipeline

    # Checked here too when the flow will check it, so that a typo does not wait for a server.
    settings = pipeline.prepare(study, output.store)
    if connect_to_prefect(prefect):
        from flows.backtest import backtest as flow

        run = flow(study.absolute(), output.store.absolute())
    else:
        run = pipeline.run(settings, output.store)
    terminal.show_run(run, output.json)
