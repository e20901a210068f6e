"""One suite that every method must pass. Expected values come from HiGHS or by hand."""

import numpy as np
import pytest
from scipy.optimize import linprog

import drcore
from drcore.engine import methods
from drcore.engine.certificate import certify, violation
from drcore.engine.problem import NO_THRESHOLD, Hinges, Infeasible, Problem, Region, Unbounded
from tests.drcore.suite import KINDS, factor_returns, make_case

# Relative to the returns.
ACCURACY = {
    "active-set": 1e-9,
    "crossover": 1e-9,
    "lifted": 1e-9,
    "interior-point": 1e-5,
    "trust-region": 1e-4,
}
REFERENCE_ERROR = 1e-10
INF = np.inf

pytestmark = pytest.mark.parametrize("method", [name for name in methods.METHODS if name != "auto"])


def region(lower, upper, rows=(), row_lower=(), row_upper=()):
    lower, upper, rows, *limits = (
        np.array(part, float) for part in (lower, upper, rows, row_lower, row_upper)
    )
    return Region(lower, upper, rows.reshape(-1, len(lower)), *limits)


def check_case(case, method):
    solution = case.solve(method=method)
    assert solution.method == method
    error = case.shortfall(solution) / case.scale
    assert -1e-9 <= error <= solution.gap / case.scale + REFERENCE_ERROR
    assert solution.gap / case.scale <= ACCURACY[method]


def check_problem(problem, method, optimum, start=None):
    result = methods.solve(problem, method, start)
    value, bound = problem.value(result.point), certify(problem, result).bound
    assert violation(problem.region, result.point) <= 1e-9
    assert bound <= optimum + REFERENCE_ERROR * problem.hinges.scale
    assert value - bound <= ACCURACY[method] * problem.hinges.scale
    return result


def layered_problem(seed):
    """Three layers, two thresholds, a ranged row, a fixed weight and a limit on turnover."""
    rng = np.random.default_rng(seed)
    count, n = 60, 6
    eye, held = np.eye(n), rng.dirichlet(np.full(n, 20.0))
    lower, upper = np.zeros(2 * n), np.full(2 * n, INF)
    lower[0] = upper[0] = held[0]
    sums = [np.repeat([1, 0], n), np.repeat([0, 1], n), np.arange(2 * n) < 3]
    limits = region(
        lower,
        upper,
        np.vstack([np.hstack([-eye, eye]), np.hstack([eye, eye]), *sums]),
        [*-held, *held, 1, -INF, held[:3].sum() - 0.05],
        [*[INF] * (2 * n), 1, 0.4, held[:3].sum() + 0.05],
    ).with_variables(np.full(2, -INF), np.full(2, INF))
    returns = factor_returns(rng, count, n)
    weights = np.repeat([[10.0], [2.0], [1.25]], count, axis=1) / count
    offsets = np.outer([0.0, 0.0, 1.0], rng.normal(0, 0.003, count))
    cost = np.concatenate([-returns.mean(axis=0), np.full(n, 1e-3 * (seed % 2)), [1.0, 1.0]])
    return Problem(
        cost, Hinges(returns, offsets, weights, (2 * n, 2 * n + 1, NO_THRESHOLD)), limits
    )


def lifted_optimum(problem):
    hinges, limits, size = problem.hinges, problem.region, problem.hinges.weights.size
    normals = hinges.rows(np.arange(size), len(problem.cost))
    rows = np.pad(limits.rows, ((0, 0), (0, size)))
    left = np.vstack([-np.hstack([normals, np.eye(size)]), rows, -rows])
    right = np.concatenate([-hinges.offsets.ravel(), limits.row_upper, -limits.row_lower])
    return linprog(
        np.append(problem.cost, hinges.weights),
        left[right < INF],
        right[right < INF],
        bounds=[*zip(limits.lower, limits.upper, strict=True), *[(0, None)] * size],
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    ).fun


@pytest.mark.parametrize("kind", KINDS)
def test_the_gap_is_tight_and_covers_the_true_error(method, kind):
    for seed in range(4):
        check_case(make_case(kind, seed), method)


@pytest.mark.parametrize("kind", ["plain", "cash on a tick grid", "long-short"])
def test_many_scenarios_are_solved_as_well_as_few(method, kind):
    check_case(make_case(kind, 1, scenarios=(1100, 1200)), method)


@pytest.mark.parametrize("seed", range(4))
def test_layers_thresholds_and_variables_that_only_rows_mention(method, seed):
    problem = layered_problem(seed)
    check_problem(problem, method, lifted_optimum(problem))


def test_an_infeasible_start_does_no_harm(method):
    problem = layered_problem(0)
    check_problem(problem, method, lifted_optimum(problem), np.linspace(-3, 3, len(problem.cost)))


def test_a_programme_without_hinges_ends_at_its_best_corner(method):
    limits = region([0, 0], [INF, INF], [[1, 2], [3, 1], [0, 0]], [-INF, -INF, 0], [4, 7, INF])
    result = check_problem(Problem.linear(np.array([-1.0, -1.0]), limits), method, -3.0)
    assert result.point == pytest.approx([2, 1], abs=1e-3)


def test_free_variables_without_any_row_find_the_median(method):
    data = np.array([1.0, 2.0, 7.0, 9.0, 30.0])
    hinges = Hinges(np.ones((5, 1)), data[None], np.full((1, 5), 0.4), (NO_THRESHOLD,))
    problem = Problem(np.ones(1), hinges, region([-INF], [INF]))
    assert check_problem(problem, method, 7 + 0.4 * 25).point == pytest.approx([7], abs=1e-3)


@pytest.mark.parametrize("room", [0.0, 1e-12, 1e-8, 1e-5])
def test_a_region_with_next_to_no_interior_is_solved(method, room):
    returns = factor_returns(np.random.default_rng(0), 50, 4)
    hinges = Hinges(returns, np.zeros((1, 50)), np.full((1, 50), 0.025), (NO_THRESHOLD,))
    limits = region([0] * 4, [1] * 4, [[1] * 4, [1] * 4], [1, -INF], [INF, 1 + room])
    problem = Problem(-returns.mean(axis=0), hinges, limits)
    check_problem(problem, method, lifted_optimum(problem))


def test_returns_that_are_all_zero_cost_nothing(method):
    solution = drcore.optimize(np.zeros((20, 3)), drcore.CVaR(), method=method)
    assert 0 <= solution.objective <= solution.gap + 1e-15 <= ACCURACY[method]


def test_an_empty_region_names_the_rows_that_conflict(method):
    limits = region([0] * 3, [1] * 3, [[1, 1, 0], [0, 0, 1], [1, 1, 0]], [1, 0, 0], [2, 1, 0.5])
    with pytest.raises(Infeasible) as caught:
        methods.solve(Problem.linear(np.ones(3), limits), method, None)
    assert list(caught.value.row_duals != 0) == [True, False, True]


@pytest.mark.parametrize("edge", [1e-2, 1e-6])
def test_an_arbitrage_is_unbounded_and_its_ray_is_the_trade(method, edge):
    base = factor_returns(np.random.default_rng(0), 40, 1)
    returns = np.hstack([base, base + edge])
    hinges = Hinges(returns, np.zeros((1, 40)), np.full((1, 40), 0.03), (NO_THRESHOLD,))
    limits = region([-INF] * 2, [INF] * 2, [[1, 1]], [1], [1])
    with pytest.raises(Unbounded) as caught:
        methods.solve(Problem(-returns.mean(axis=0), hinges, limits), method, None)
    assert caught.value.ray / np.abs(caught.value.ray).max() == pytest.approx([-1, 1])
