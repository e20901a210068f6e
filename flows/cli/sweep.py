"""The `sweep` command."""

from pathlib import Path

from flows.cli.app import DEFAULT_OUTPUT, Output, UsePrefect, app, connect_to_prefect


@app.command(sort_key=5)
def sweep(study: Path, /, *, output: Output = DEFAULT_OUTPUT, prefect: UsePrefect = None) -> None:
    """Backtest a strategy at every point of a grid of settings, and show the best trials.

    Args:
        study: The study file, with its grid.
    """
    from flows.cli import terminal
    from flows.pipelines import sweep as pipeline

    grid = pipeline.prepare(study, output.store)  # a typo does not wait for a server
    terminal.warn(pipeline.exposure_warnings(grid.settings))
    if connect_to_prefect(prefect):
        from flows.sweep import sweep as flow

        run = flow(study.absolute(), output.store.absolute())
    else:
        run = pipeline.run(grid, output.store)
    terminal.show_run(run, output.json)
