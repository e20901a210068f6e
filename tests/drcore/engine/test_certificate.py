"""The bound must hold whatever a method claims."""

import numpy as np
import pytest

from drcore.engine import active_set
from drcore.engine.certificate import certify, violation
from drcore.engine.problem import NO_THRESHOLD, Hinges, PrimalDual, Problem, Region

SIMPLEX = Region(np.zeros(2), np.ones(2), np.ones((1, 2)), np.ones(1), np.ones(1))
# max(0, 1 - 4x) + max(0, 1 - y) on x + y = 1 is least, 1/4, at x = 1/4.
HINGES = Hinges(np.diag([4.0, 1.0]), np.ones((1, 2)), np.ones((1, 2)), (NO_THRESHOLD,))
PROBLEM = Problem(np.zeros(2), HINGES, SIMPLEX)


def test_the_optimal_multipliers_prove_the_optimum():
    result = active_set.solve(PROBLEM)
    assert result.point == pytest.approx([0.25, 0.75])
    assert certify(PROBLEM, result).bound == pytest.approx(0.25)


def test_no_multipliers_prove_more_than_the_optimum():
    rng = np.random.default_rng(0)
    for _ in range(200):
        claim = PrimalDual(rng.normal(size=2), rng.normal(size=(1, 2)), rng.normal(size=1), 0)
        assert certify(PROBLEM, claim).bound <= 0.25 + 1e-15


def test_a_multiplier_that_leans_on_an_infinite_bound_proves_nothing():
    free = Region(np.full(2, -np.inf), np.full(2, np.inf), np.ones((1, 2)), np.ones(1), np.ones(1))
    claim = PrimalDual(np.full(2, 0.5), np.ones((1, 2)), np.zeros(1), 0)
    assert certify(Problem(np.zeros(2), HINGES, free), claim).bound == -np.inf


@pytest.mark.parametrize(
    ("point", "expected"), [([0.5, 0.5], 0.0), ([0.5, 0.6], 0.1), ([np.nan, 0.5], np.inf)]
)
def test_violation_is_the_largest_miss(point, expected):
    assert violation(SIMPLEX, np.array(point)) == pytest.approx(expected)
