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


def choose(method: str, problem: Problem) -> str:
    """The method to use."""
    return "active-set" if method == "auto" else method


def solve(problem: Problem, method: str, start: Floats | None) -> Result:
    """Solve by a chosen method."""
    return _SOLVERS[method](problem, start)
