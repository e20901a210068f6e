"""The methods that solve the canonical problem, by name."""

from collections.abc import Callable

from drcore.arrays import Floats
from drcore.engine import active_set, crossover, lifted
from drcore.engine.problem import Problem, Result
from drcore.engine.smooth import interior_point, trust_region

_SOLVERS: dict[str, Callable[[Problem, Floats | None], Result]] = {
    "active-set": active_set.solve,
    "trust-region": trust_region.solve,
    "interior-point": interior_point.solve,
    "crossover": crossover.solve,
    "lifted": lifted.solve,
}

METHODS = ("auto", *_SOLVERS)

# Assets that can be sold short mostly end up between their bounds, and each costs the active set
# a dozen pivots or more. Measured, crossover wins a cold solve from about this many of them, if
# they also have this many returns in all.
_MANY_SHORT, _MANY_RETURNS = 100, 1_000_000


def choose(method: str, problem: Problem, start: Floats | None) -> str:
    """The method to use. "auto" picks the faster of the two exact ones."""
    if method != "auto":
        return method
    count, width = problem.hinges.matrix.shape
    if start is None and width >= _MANY_SHORT:
        short = int((problem.region.lower[:width] < 0.0).sum())
        if short >= max(_MANY_SHORT, len(problem.region.rows)) and count * short >= _MANY_RETURNS:
            return "crossover"
    return "active-set"


def solve(problem: Problem, method: str, start: Floats | None) -> Result:
    """Solve by a chosen method."""
    return _SOLVERS[method](problem, start)
