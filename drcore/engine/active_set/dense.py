"""Running the compiled loop on a problem whose hinges are written out as one matrix."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import loop
from drcore.engine.problem import Infeasible, PrimalDual, Problem, Unbounded
from drcore.errors import SolverError
from drcore.interruption import interruptibly

# The loop ends in exact arithmetic. This many pivots per constraint, far above any count seen,
# keeps rounding error from making it endless.
_PIVOTS_PER_CONSTRAINT = 200
# A solve with a smaller matrix is over within a second, so Ctrl-C can wait for it.
_LONG_SOLVE = 400_000
_NO_ITERATES = np.empty((0, 0))


@dataclass(frozen=True)
class Settings:
    """How to pivot. `iterates`, if given, receives the start and the point after each pivot."""

    long_steps: bool = True
    iterates: Floats | None = None


_DEFAULTS = Settings()


def solve_dense(problem: Problem, start: Floats, settings: Settings = _DEFAULTS) -> PrimalDual:
    """Solve with every hinge in play, from any point."""
    hinges, region = problem.hinges, problem.region
    point = start.copy()
    hinge_duals, row_duals = np.empty(hinges.offsets.size), np.empty(len(region.rows))
    normals = np.empty((len(row_duals) + len(hinge_duals), len(point)))
    normals[: len(row_duals)] = region.rows
    hinges.write_rows(normals[len(row_duals) :])
    max_pivots = np.array([_PIVOTS_PER_CONSTRAINT * (len(point) + len(normals))], dtype=float)
    run = partial(
        loop.minimize,
        problem.cost,
        normals,
        hinges.offsets.ravel(),
        hinges.weights.ravel(),
        hinges.matrix.shape[1],
        region.lower,
        region.upper,
        region.row_lower,
        region.row_upper,
        point,
        hinge_duals,
        row_duals,
        settings.long_steps,
        max_pivots,
        _NO_ITERATES if settings.iterates is None else settings.iterates,
        problem.kinks.points,
        problem.kinks.slopes,
        problem.kinks.rows,
    )
    if normals.size < _LONG_SOLVE:
        outcome, pivots = run()
    else:
        outcome, pivots = interruptibly(run, abandon=partial(max_pivots.fill, 0.0))
    if outcome == loop.INFEASIBLE:
        raise Infeasible(row_duals)
    if outcome == loop.UNBOUNDED:
        raise Unbounded(point)
    if outcome == loop.OUT_OF_PIVOTS:
        raise SolverError(f"The active-set method had not finished after {pivots} pivots.")
    return PrimalDual(point, hinge_duals.reshape(hinges.offsets.shape), row_duals, pivots)
