"""Convex quadratic programmes. Outside libraries solve them; we check them."""

from collections.abc import Iterator

import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.certificate import Certificate, certify_linear, violation
from drcore.engine.problem import PrimalDual
from drcore.engine.quadratic.libraries import by_daqp, by_piqp
from drcore.engine.quadratic.problem import QuadraticProblem, tangent
from drcore.engine.quadratic.working_set import by_working_set
from drcore.errors import SolverError

__all__ = ["QuadraticProblem", "solve_quadratic", "tangent"]

# An answer is taken at once if it is this feasible, and proven this close to the optimum
# relative to the largest coefficient.
_FEASIBLE, _OPTIMAL = 1e-9, 1e-9
# An eigenvalue below this share of the largest is zero.
_SINGULAR = 1e-12
# Up to so many variables, one solve over all of them costs less than several narrower ones.
_NARROW = 64


def solve_quadratic(
    problem: QuadraticProblem, start: Floats | None = None
) -> tuple[PrimalDual, Certificate]:
    """The optimum, and the bound that its tangent plane proves. A start only saves time."""
    best: tuple[float, PrimalDual, Certificate] | None = None
    for result in _attempts(problem, start):
        if result is not None and violation(problem.region, result.point) <= _FEASIBLE:
            plane = tangent(problem.hessian, problem.linear, result.point)
            certificate = certify_linear(*plane, problem.region, result)
            gap = problem.value(result.point) - certificate.bound
            if gap <= _OPTIMAL * problem.size:
                return result, certificate
            if best is None or gap < best[0]:
                best = gap, result, certificate
    if best is None:
        raise SolverError("The quadratic solvers failed on a problem that has an optimum.")
    return best[1], best[2]


def _attempts(problem: QuadraticProblem, start: Floats | None) -> Iterator[PrimalDual | None]:
    """From the quickest to the most robust."""
    if len(problem.linear) > _NARROW:
        yield by_working_set(problem, start)
    yield by_daqp(problem)
    _raise_if_no_optimum(problem)
    yield by_piqp(problem)


def _raise_if_no_optimum(problem: QuadraticProblem) -> None:
    """Raise Infeasible, or Unbounded if the objective falls along a ray without curvature."""
    region = problem.region
    point = solve_linear(np.zeros(len(problem.linear)), region).point
    if not np.isfinite(region.upper - region.lower).all():
        values, vectors = np.linalg.eigh(problem.hessian)
        curved = vectors.T[values > _SINGULAR * values.max()]
        flat = region.with_rows(curved, curved @ point, curved @ point)
        solve_linear(problem.linear, flat, point)
