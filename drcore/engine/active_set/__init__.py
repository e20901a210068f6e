"""The active-set method of chapter 3, in the space of the assets."""

import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import screen_scenarios
from drcore.engine.active_set.dense import Settings, solve_dense
from drcore.engine.problem import PrimalDual, Problem, Region

__all__ = ["iterates", "solve", "solve_linear"]


def solve(problem: Problem, start: Floats | None = None) -> PrimalDual:
    """An exact optimum.

    The start need not be feasible. An earlier optimum brings its basis with it: the constraints
    that are active there are found again, in whatever order the scenarios now come.
    """
    return screen_scenarios.solve(problem, start)


def iterates(problem: Problem, start: Floats, *, long_steps: bool = True) -> Floats:
    """The start and the point after each pivot. Short steps are the paper's."""
    every = np.ones(len(start))
    pivots = solve_dense(problem, start, every, settings=Settings(long_steps)).iterations
    path = np.empty((pivots + 1, len(start)))
    solve_dense(problem, start, every, settings=Settings(long_steps, path))
    return path


def solve_linear(cost: Floats, region: Region, start: Floats | None = None) -> PrimalDual:
    """Minimise cost'z over the region."""
    return solve(Problem.linear(cost, region), start)
