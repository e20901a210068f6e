"""How a pipeline's steps are run."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")


class Runner:
    """Calls each step directly. The flows pass a subclass that runs steps as Prefect tasks."""

    retry_delays: Sequence[float] = ()
    """Seconds to wait before each further try for a close that Yahoo is late with."""

    def step(self, function: Callable[P, R]) -> Callable[P, R]:
        """What to call in order to run this step."""
        return function

    def log(self, warning: str) -> None:
        """Add to the run's log, which only a flow run has."""

    @contextmanager
    def dask_client_class(self) -> Iterator[type[Any]]:
        """The kind of Dask client that can submit what `step` returns, while the block lasts."""
        from distributed import Client

        yield Client


DIRECT = Runner()
