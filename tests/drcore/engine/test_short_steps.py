"""The method as the paper states it."""

import numpy as np
import pytest

from drcore.engine import active_set
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem, Region
from tests.drcore.suite import factor_returns


def kinked_problem(seed, count=319, assets=14):
    returns = factor_returns(np.random.default_rng(seed), count, assets)
    hinges = Hinges(
        returns, np.zeros((1, count)), np.full((1, count), 1.25 / count), (NO_THRESHOLD,)
    )
    simplex = Region(
        np.zeros(assets), np.full(assets, np.inf), np.ones((1, assets)), *np.ones((2, 1))
    )
    return Problem(-returns.mean(axis=0), hinges, simplex)


@pytest.mark.parametrize("long_steps", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_every_pivot_lowers_the_objective(seed, long_steps):
    """Theorem 3.5. Random returns have no degenerate vertex."""
    problem = kinked_problem(seed)
    path = active_set.iterates(problem, np.eye(14)[0], long_steps=long_steps)
    assert len(path) > 2
    assert (np.diff([problem.value(point) for point in path]) < 0.0).all()
    assert problem.value(path[-1]) == pytest.approx(problem.value(active_set.solve(problem).point))


def test_a_short_step_crosses_no_kink_and_long_steps_take_fewer_pivots():
    problem, start = kinked_problem(0), np.eye(14)[0]
    short = active_set.iterates(problem, start, long_steps=False)
    residuals = np.array([problem.hinges.residuals(point) for point in short])
    assert (residuals[:-1] * residuals[1:] > -1e-16).all()
    assert len(active_set.iterates(problem, start)) < len(short) / 2
