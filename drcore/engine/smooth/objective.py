"""What the smoothing methods ask of an objective, and what they return."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from drcore.arrays import Floats

# Each stage keeps this share of the band. Less makes the next minimum too hard to predict.
_SHRINK = 0.2
# The relative change in eps over which the gradient's drift is measured.
_NUDGE = 1e-3


class SmoothObjective(Protocol):
    """A function to minimise, with its kinks rounded off over a band of half-width `eps`.

    It need not be convex: where the Hessian is indefinite, the methods find a local minimum.
    They ask about one point several times in a row, so it pays to remember the last.
    """

    def value(self, point: Floats, eps: float) -> float: ...

    def gradient(self, point: Floats, eps: float) -> Floats: ...

    def hessian(self, point: Floats, eps: float) -> Floats: ...


class Stage(NamedTuple):
    """One smoothed problem, and the error allowed in its value."""

    eps: float
    tolerance: float


@dataclass(frozen=True)
class Schedule:
    """How far to go, in the units of the data."""

    first_eps: float  # about the size of a return; less keeps a local search near its start
    last_eps: float
    tolerance: float  # the error allowed in the value of the last smoothed objective
    units: Floats | None = None  # the natural size of each variable, if it is not one

    def stage(self, eps: float) -> Stage:
        """A wider band is solved more loosely, in proportion."""
        return Stage(eps, self.tolerance * eps / self.last_eps)

    def stages(self) -> Iterator[Stage]:
        """The continuation, from the first band to the last."""
        eps = self.first_eps
        while eps > self.last_eps * (1.0 + _NUDGE):
            yield self.stage(eps)
            eps *= _SHRINK
        yield self.stage(self.last_eps)


@dataclass(frozen=True)
class Minimum:
    """A feasible point that is stationary for the objective smoothed by `eps`."""

    point: Floats
    eps: float
    iterations: int


def foresee_gradient(objective: SmoothObjective, point: Floats, eps: float, to: float) -> Floats:
    """The gradient, extrapolated linearly to a narrower band.

    With the old Hessian it gives the tangent to the path of minima, along which the kinks that
    hold the minimum stay inside the band. The true new gradient would have lost sight of them.
    """
    gradient = objective.gradient(point, eps)
    drift = objective.gradient(point, eps * (1.0 - _NUDGE)) - gradient
    return gradient + drift * ((1.0 - to / eps) * (1.0 - _NUDGE) / _NUDGE)
