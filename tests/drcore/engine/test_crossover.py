import numpy as np
import pytest

from drcore.engine.certificate import violation
from drcore.engine.crossover import purify
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem, Region
from tests.drcore.suite import factor_returns


def cvar_problem(returns):
    count, assets = returns.shape
    simplex = Region(np.zeros(assets), np.ones(assets), np.ones((1, assets)), *np.ones((2, 1)))
    hinges = Hinges(returns, np.zeros((1, count)), np.full((1, count), 10 / count), (assets,))
    region = simplex.with_variables(np.array([-np.inf]), np.array([np.inf]))
    return Problem(np.eye(assets + 1)[-1], hinges, region)


@pytest.mark.parametrize("seed", range(12))
def test_purification_reaches_a_vertex_without_losing_objective(seed):
    rng = np.random.default_rng(seed)
    returns = factor_returns(rng, (15, 2000)[seed % 2], 8)
    returns = (returns, returns.round(2), returns[:, [0, 0, 1, 1, 2, 2, 3, 3]])[seed % 3]
    problem, start = cvar_problem(returns), np.append(rng.dirichlet(np.ones(8)), 0.005)

    vertex = purify(problem, start)

    assert violation(problem.region, vertex) <= 1e-12
    assert problem.value(vertex) <= problem.value(start)
    kinks = np.flatnonzero(np.abs(problem.hinges.residuals(vertex)) < 1e-14)
    active = [problem.region.rows, np.eye(9)[vertex == 0], problem.hinges.rows(kinks, 9)]
    assert np.linalg.matrix_rank(np.vstack(active)) == 9


def test_purification_stops_at_the_first_kink_downhill():
    hinges = Hinges(np.ones((2, 1)), np.array([[1.0, 2.0]]), np.full((1, 2), 0.1), (NO_THRESHOLD,))
    line = Region(np.zeros(1), np.full(1, 9.0), np.zeros((0, 1)), np.zeros(0), np.zeros(0))
    assert purify(Problem(np.ones(1), hinges, line), np.array([5.0])) == pytest.approx([2.0])


def test_purification_leaves_alone_a_variable_that_nothing_limits():
    strip = Region(
        np.array([0, -np.inf]), np.array([1, np.inf]), np.zeros((0, 2)), *np.zeros((2, 0))
    )
    problem = Problem.linear(np.array([1.0, 0.0]), strip)
    assert purify(problem, np.array([0.5, 3.0])) == pytest.approx([0.0, 3.0])
