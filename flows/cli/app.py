"""What the commands share."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

app = App(
    name="drcore",
    help="Backtest downside-risk and CVaR portfolios. Start with `drcore demo`.",
    version=lambda: version("drcore"),
    result_action="return_value",
)
StoreFolder = Annotated[Path, Parameter(help="The folder for runs and the price cache.")]


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class Output:
    store: StoreFolder = Path("runs")
    json: Annotated[
        bool, Parameter(negative="", help="Print one JSON object, and nothing else.")
    ] = False


DEFAULT_OUTPUT = Output()
UsePrefect = Annotated[
    bool | None,
    Parameter(
        help="Run as a Prefect flow. By default, only when a server is configured or "
        "`drcore serve` is up."
    ),
]


def connect_to_prefect(requested: bool | None) -> bool:
    """Connect if the command is to run as a flow, and say whether it is."""
    from flows.orchestration import server

    available = server.is_configured() or bool(server.now_serving())
    as_flow = available if requested is None else requested
    if as_flow:
        server.connect()
    return as_flow
