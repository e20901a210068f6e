"""The methods that solve the canonical problem, by name."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set, crossover, lifted
from drcore.engine.kinks import OBJECTIVE
from drcore.engine.problem import NO_THRESHOLD, PrimalDual, Problem
from drcore.engine.smooth import interior_point, trust_region

_SOLVERS: dict[str, Callable[[Problem, Floats | None], PrimalDual]] = {
    "active-set": active_set.solve,
    "trust-region": trust_region.solve,
    "interior-point": interior_point.solve,
    "crossover": crossover.solve,
    "lifted": lifted.solve,
}

METHODS = ("auto", *_SOLVERS)
APPROXIMATE = ("trust-region", "interior-point")

# Assets that can be sold short mostly end up between their bounds, and each costs the active set
# a dozen pivots or more. Measured, crossover wins a cold solve from about this many of them, if
# they also have this many returns in all.
_MANY_SHORT, _MANY_RETURNS = 100, 1_000_000
# Tolerances compare weights with thresholds, which are returns. That holds for returns of these
# sizes. Others, such as profit and loss in money, are first scaled to the third.
_SMALLEST, _LARGEST, _USUAL = 1e-5, 1.0, 1e-2


def choose(method: str, problem: Problem, start: Floats | None) -> str:
    """The method to use. "auto" picks the faster of the two exact ones."""
    if method != "auto":
        return method
    count, width = problem.hinges.matrix.shape
    if start is None and width >= _MANY_SHORT and not len(problem.kinks):
        short = int((problem.region.lower[:width] < 0.0).sum())
        if short >= max(_MANY_SHORT, len(problem.region.rows)) and count * short >= _MANY_RETURNS:
            return "crossover"
    return "active-set"


def solve(problem: Problem, method: str, start: Floats | None) -> PrimalDual:
    """Solve by a chosen method."""
    if _SMALLEST <= problem.hinges.scale <= _LARGEST:
        return _SOLVERS[method](problem, start)
    return _solve_rescaled(problem, method, start)


def _solve_rescaled(problem: Problem, method: str, start: Floats | None) -> PrimalDual:
    """Measure returns, thresholds and the objective in a new unit: a power of two, so exactly."""
    hinges = problem.hinges
    unit = 2.0 ** round(np.log2(hinges.scale / _USUAL))
    units = np.ones(len(problem.cost))
    units[[index for index in hinges.thresholds if index != NO_THRESHOLD]] = unit
    hinges = replace(hinges, matrix=hinges.matrix / unit, offsets=hinges.offsets / unit)
    kinks = problem.kinks
    kinks = replace(
        kinks, slopes=kinks.slopes / np.where(kinks.rows == OBJECTIVE, unit, 1.0)[:, None]
    )
    scaled = Problem(problem.cost * units / unit, hinges, problem.region, kinks=kinks)
    result = _SOLVERS[method](scaled, None if start is None else start / units)
    return replace(result, point=result.point * units, row_duals=result.row_duals * unit)
