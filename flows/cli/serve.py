"""The `serve` command."""

from pathlib import Path

from flows.cli.app import DEFAULT_OUTPUT, StoreFolder, app


@app.command(sort_key=6)
def serve(*studies: Path, port: int = 4200, store: StoreFolder = DEFAULT_OUTPUT.store) -> None:
    """Serve studies as Prefect deployments, with their schedules and reports, until Ctrl-C.

    Args:
        studies: The study files.
        port: The port of the Prefect server, which starts unless one is configured. The reports
            take the next port.
    """
    from flows.cli import serving

    serving.serve(studies, store, port)
