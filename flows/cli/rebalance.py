"""The `rebalance` command."""

import datetime as dt
from pathlib import Path

from flows.cli.app import DEFAULT_OUTPUT, Output, UsePrefect, app, connect_to_prefect


@app.command(sort_key=4)
def rebalance(
    study: Path,
    /,
    *,
    as_of: dt.date | None = None,
    output: Output = DEFAULT_OUTPUT,
    prefect: UsePrefect = None,
) -> None:
    """Write the orders that take an account to its strategy's latest targets.

    Args:
        study: The study file, with a [live] table.
        as_of: Use no data after this date, such as 2024-12-31. By default, the latest close.
    """
    from flows.cli import terminal
    from flows.pipelines import rebalance as pipeline
    from flows.store import Run

    began = dt.datetime.now(dt.UTC)
    # Checked here too when the flow will check it, so that a typo does not wait for a server.
    settings = pipeline.prepare(study, output.store)
    run: object
    if connect_to_prefect(prefect):
        from flows.rebalance import rebalance as flow

        run = flow(study.absolute(), output.store.absolute(), as_of)
    else:
        outcome = pipeline.run(settings, output.store, as_of=as_of)
        run = outcome.run if isinstance(outcome, pipeline.StoredOrders) else None
    assert isinstance(run, Run), "only a scheduled run is skipped"
    terminal.warn(pipeline.remarks(settings, output.store, run, began))
    terminal.show_run(run, output.json)
