"""Running the compiled method on a problem, or on some of its scenarios."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.engine.active_set import loop, screen_assets
from drcore.engine.problem import Infeasible, PrimalDual, Problem, Unbounded
from drcore.errors import SolverError
from drcore.interruption import interruptibly

# The loop ends in exact arithmetic. This many pivots per constraint, far above any count seen,
# keeps rounding error from making it endless.
_PIVOTS_PER_CONSTRAINT = 200
# A solve with a smaller matrix is over within a second, so Ctrl-C can wait for it. A thread would
# add a fifth to its time.
_LONG_SOLVE = 1_500_000
# Screening assets pays above the first number of them. They join the second number at a time.
_FEWEST_ASSETS, _BATCH = 40, 24
_NO_ITERATES = np.empty((0, 0))


@dataclass(frozen=True)
class Settings:
    """How to pivot. `iterates`, if given, receives the start and the point after each pivot."""

    long_steps: bool = True
    iterates: Floats | None = None


_DEFAULTS = Settings()


def assets_in_play(problem: Problem) -> Floats:
    """1 for each variable to begin with: all of a narrow problem's, and none of a wide one's."""
    count, width = problem.hinges.matrix.shape
    return (np.zeros if count and width > _FEWEST_ASSETS else np.ones)(len(problem.cost))


def solve_dense(
    problem: Problem,
    start: Floats,
    chosen: Floats,
    scenarios: Ints | None = None,
    settings: Settings = _DEFAULTS,
) -> PrimalDual:
    """Solve from any point, with the hinges of these scenarios alone: by default, all.

    `chosen` is 1 for each variable in play, and gains those that join.
    """
    hinges, region, kinks = problem.hinges, problem.region, problem.kinks
    matrix, offsets, weights = hinges.matrix, hinges.offsets, hinges.weights
    if scenarios is not None:
        offsets, weights = offsets.take(scenarios, axis=1), weights.take(scenarios, axis=1)
        if not matrix.flags.c_contiguous:
            matrix, scenarios = matrix[scenarios], None
    if scenarios is None:
        matrix, scenarios = np.ascontiguousarray(matrix), np.arange(len(matrix))
    point = start.copy()
    hinge_duals, row_duals = np.empty(offsets.shape), np.empty(len(region.rows))
    constraints = len(point) + len(row_duals) + offsets.size
    max_pivots = np.array([float(_PIVOTS_PER_CONSTRAINT * constraints)])
    iterates = _NO_ITERATES if settings.iterates is None else settings.iterates
    run = partial(
        screen_assets.minimize,
        problem.cost, matrix, scenarios, offsets, weights, np.array(hinges.thresholds, np.int64),
        region.lower, region.upper, region.rows, region.row_lower, region.row_upper,
        kinks.points, kinks.slopes, kinks.rows,
        point, chosen, hinge_duals, row_duals,
        hinges.scale, _BATCH, settings.long_steps, max_pivots, iterates,
    )  # fmt: skip
    if constraints * len(point) < _LONG_SOLVE:
        outcome, pivots = run()
    else:
        outcome, pivots = interruptibly(run, abandon=partial(max_pivots.fill, 0.0))
    if outcome == loop.INFEASIBLE:
        raise Infeasible(row_duals)
    if outcome == loop.UNBOUNDED:
        raise Unbounded(point)
    if outcome == loop.OUT_OF_PIVOTS:
        raise SolverError(f"The active-set method had not finished after {pivots} pivots.")
    return PrimalDual(point, hinge_duals, row_duals, pivots)
