"""The commands that show stored runs."""

import sys

from flows.cli.app import DEFAULT_OUTPUT, Output, app


@app.command(sort_key=7)
def runs(*, output: Output = DEFAULT_OUTPUT) -> None:
    """List the stored runs, oldest first."""
    from flows.cli import terminal
    from flows.store import Store
    from flows.store.catalog import list_runs
    from flows.store.index import write_index

    store = Store(output.store.absolute())
    found, faults = list_runs(store)
    terminal.warn(faults)
    terminal.show_runs(found, output.json)
    if found and (index := write_index(store)) and not output.json:
        print(f"\nWith links to the reports: {index}")


@app.command(sort_key=8)
def report(run: str | None = None, /, *, output: Output = DEFAULT_OUTPUT) -> None:
    """Open a run's report, and print its path.

    Args:
        run: A run's id, a part of it, or its folder. By default, the latest run.
    """
    import webbrowser

    from drcore import InputError
    from flows.cli import terminal
    from flows.store import Store
    from flows.store.catalog import list_runs
    from flows.store.reports import write_report

    store = Store(output.store.absolute())
    if not run:
        listed, faults = list_runs(store)
        if not listed:
            advice = faults[-1] if faults else "Run `drcore backtest STUDY`, or pass --store."
            raise InputError(f"There are no runs to show in {store.folder}. {advice}")
        terminal.warn(faults)  # the latest may be among those that cannot be read
        run = listed[-1].id
    found = store.find(run)
    if not found.report.exists():
        try:
            write_report(found)
        except KeyError as error:
            raise InputError(f"{found.folder}: the run is damaged: it lacks {error}.") from None
    if output.json:
        terminal.print_json(found.summary())
        return
    print(found.report)
    if sys.stdout.isatty():  # a script that reads the path wants no window
        webbrowser.open(found.report.as_uri())
