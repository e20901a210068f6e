"""What the smoothing methods ask of an objective, and what they return."""

from dataclasses import dataclass
from typing import Protocol

from drcore.arrays import Floats


class SmoothObjective(Protocol):
    """A function to minimise, with its kinks rounded off over a band of half-width `eps`.

    It need not be convex: where the Hessian is indefinite, the methods find a local minimum.
    They ask about one point several times in a row, so it pays to remember the last.
    """

    def value(self, point: Floats, eps: float) -> float: ...

    def gradient(self, point: Floats, eps: float) -> Floats: ...

    def hessian(self, point: Floats, eps: float) -> Floats: ...


@dataclass(frozen=True)
class Schedule:
    """How far to go, in the units of the data."""

    first_eps: float  # about the size of a return; less keeps a local search near its start
    last_eps: float
    tolerance: float  # the error allowed in the value of the last smoothed objective
    units: Floats | None = None  # the natural size of each variable, if it is not one


@dataclass(frozen=True)
class Minimum:
    """A feasible point that is stationary for the objective smoothed by `eps`."""

    point: Floats
    eps: float
    iterations: int
