import tracemalloc

import numpy as np
import pytest

from drcore.engine import active_set
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem, Region
from drcore.engine.smooth import interior_point, trust_region
from drcore.engine.smooth.hinges import SmoothedHinges
from drcore.engine.smooth.interior import find_interior
from drcore.engine.smooth.objective import Schedule
from drcore.engine.smooth.subproblem import Subproblem
from drcore.engine.splines import Cubic
from tests.drcore.suite import factor_returns

both = pytest.mark.parametrize("method", [trust_region, interior_point])
SCHEDULE = Schedule(first_eps=1e-2, last_eps=1e-6, tolerance=1e-10)


class Parabola:
    def __init__(self, curvatures, centre):
        self.curvatures, self.centre = np.array(curvatures, float), np.array(centre, float)

    def value(self, point, eps):
        return self.curvatures @ (point - self.centre) ** 2 / 2

    def gradient(self, point, eps):
        return self.curvatures * (point - self.centre)

    def hessian(self, point, eps):
        return np.diag(self.curvatures)


def simplex(size):
    return Region(np.zeros(size), np.ones(size), np.ones((1, size)), np.ones(1), np.ones(1))


def kinked_problem(count, assets):
    returns = factor_returns(np.random.default_rng(0), count, assets)
    hinges = Hinges(returns, np.zeros((1, count)), np.full((1, count), 1 / count), (NO_THRESHOLD,))
    return Problem(-returns.mean(axis=0), hinges, simplex(assets))


@both
def test_a_convex_objective_ends_at_its_projection_on_the_simplex(method):
    minimum = method.minimize(Parabola([1, 1, 1], [0.8, 0.4, -0.5]), simplex(3), None, SCHEDULE)
    assert minimum.point == pytest.approx([0.7, 0.3, 0.0], abs=1e-5)
    assert minimum.eps == SCHEDULE.last_eps


@both
@pytest.mark.parametrize("corner", range(3))
def test_a_concave_objective_ends_at_the_corner_nearest_its_start(method, corner):
    dome, start = Parabola([-1, -1, -1], [1 / 3] * 3), 0.2 + 0.4 * np.eye(3)[corner]
    minimum = method.minimize(dome, simplex(3), start, SCHEDULE)
    assert minimum.point == pytest.approx(np.eye(3)[corner], abs=1e-6)


def test_the_subproblem_slides_off_a_saddle():
    step, promise = Subproblem(np.zeros(2), np.diag([1.0, -2.0]), np.zeros((0, 2))).solve(0.5)
    assert np.abs(step) == pytest.approx([0.0, 0.5])
    assert promise == pytest.approx(0.25)


def test_inequalities_that_pinch_become_equalities():
    rows = np.array([[1.0, 1.0, 1.0], [1.0, 1.0, 0.0]])
    pinched = Region(np.zeros(3), np.ones(3), rows, np.array([-np.inf, 1]), np.array([1, np.inf]))
    interior = find_interior(pinched)
    assert list(interior.free) == [0, 1]
    assert len(interior.equalities) == 1
    assert interior.centre == pytest.approx([0.5, 0.5, 0.0])


def test_gradient_and_hessian_are_the_derivatives_of_the_value():
    objective, point = SmoothedHinges(kinked_problem(3000, 4), Cubic()), np.full(4, 0.25)
    for eps in (1e-2, 2e-4):  # most scenarios in the band, then few
        for part, derivative in (("value", "gradient"), ("gradient", "hessian")):
            at = getattr(objective, part)
            expected = [(at(point + h, eps) - at(point - h, eps)) / 2e-6 for h in 1e-6 * np.eye(4)]
            assert getattr(objective, derivative)(point, eps) == pytest.approx(
                np.array(expected), rel=1e-4
            )


@both
def test_the_active_set_never_sees_a_hinge(method, monkeypatch):
    solve, seen = active_set.solve, []

    def spy(problem, start=None):
        seen.append(problem.hinges.weights.size)
        return solve(problem, start)

    monkeypatch.setattr(active_set, "solve", spy)
    assert method.solve(kinked_problem(200, 5)).iterations > 0
    assert set(seen) == {0}


@both
def test_the_scenario_matrix_is_never_copied(method):
    method.solve(kinked_problem(20, 3))  # loads the compiled code
    problem = kinked_problem(20_000, 60)
    tracemalloc.start()
    method.solve(problem)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < problem.hinges.matrix.nbytes / 2
