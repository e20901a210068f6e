"""Convex quadratic programmes, for the baselines. Outside libraries solve them; we check them.

DAQP's dual active set is exact and quick. Where a singular matrix defeats it, PIQP's proximal
interior point takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass

import daqp
import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.certificate import Certificate, certify_linear, violation
from drcore.engine.problem import Region, Result
from drcore.errors import SolverError

# An answer is taken at once if it is this feasible, and proven this close to the optimum
# relative to the largest coefficient.
_FEASIBLE, _OPTIMAL = 1e-9, 1e-9
_TOLERANCE = 1e-11  # asked of the libraries
_DAQP_EQUALITY, _DAQP_INFINITY = 5, 1e30
# An eigenvalue below this share of the largest is zero.
_SINGULAR = 1e-12


@dataclass(frozen=True)
class QuadraticProblem:
    """Minimise z'(hessian)z / 2 + linear'z over a region."""

    hessian: Floats
    linear: Floats
    region: Region

    def value(self, point: Floats) -> float:
        """The objective."""
        return float(point @ (0.5 * (self.hessian @ point) + self.linear))


Found = tuple[Floats, Floats, int] | None  # the point, the row multipliers and the iterations
Library = Callable[[QuadraticProblem], Found]


def solve_quadratic(problem: QuadraticProblem) -> tuple[Result, Certificate]:
    """The optimum, and the bound that its tangent plane proves."""
    size = max(problem.hessian.diagonal().max(), np.abs(problem.linear).max()) or 1.0
    best: tuple[float, Result, Certificate] | None = None
    for library in (_daqp, _piqp):
        result = _solve_scaled(problem, size, library)
        if result is not None and violation(problem.region, result.point) <= _FEASIBLE:
            certificate = _certify(problem, result)
            gap = problem.value(result.point) - certificate.bound
            if gap <= _OPTIMAL * size:
                return result, certificate
            if best is None or gap < best[0]:
                best = gap, result, certificate
        if library is _daqp:
            _raise_if_no_optimum(problem)
    if best is None:
        raise SolverError("The quadratic solvers failed on a problem that has an optimum.")
    return best[1], best[2]


def _solve_scaled(problem: QuadraticProblem, size: float, library: Library) -> Result | None:
    """The libraries' tolerances are absolute, so they get an objective and rows of size one."""
    region = problem.region
    norms = np.abs(region.rows).max(axis=1)
    norms[norms == 0.0] = 1.0
    rows = region.rows / norms[:, None]
    scaled = Region(
        region.lower, region.upper, rows, region.row_lower / norms, region.row_upper / norms
    )
    found = library(QuadraticProblem(problem.hessian / size, problem.linear / size, scaled))
    if found is None:
        return None
    point, row_duals, iterations = found
    point = np.clip(point, region.lower, region.upper)
    for bound in (region.lower, region.upper):  # dust would become tiny trades
        point = np.where(np.abs(point - bound) < _TOLERANCE / 100.0, bound, point)
    return Result(point, np.zeros((0, 0)), row_duals * size / norms, iterations)


def _daqp(problem: QuadraticProblem) -> Found:
    region = problem.region
    lower = np.maximum(np.concatenate((region.lower, region.row_lower)), -_DAQP_INFINITY)
    upper = np.minimum(np.concatenate((region.upper, region.row_upper)), _DAQP_INFINITY)
    kinds = np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
    point, _, status, info = daqp.solve(
        problem.hessian, problem.linear, region.rows, upper, lower, kinds, primal_tol=_TOLERANCE
    )
    if status < 1:
        return None
    return point, -info["lam"][len(point) :], info["iterations"]


def _piqp(problem: QuadraticProblem) -> Found:
    import piqp

    region = problem.region
    equal = region.row_lower == region.row_upper
    ranged = ~equal & (np.isfinite(region.row_lower) | np.isfinite(region.row_upper))
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = _TOLERANCE / 10.0
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = _TOLERANCE / 10.0
    solver.setup(
        np.asfortranarray(problem.hessian),
        problem.linear,
        np.asfortranarray(region.rows[equal]),
        region.row_lower[equal],
        np.asfortranarray(region.rows[ranged]),
        region.row_lower[ranged],
        region.row_upper[ranged],
        region.lower,
        region.upper,
    )
    solver.solve()  # whatever its status, the certificate judges the point
    row_duals = np.zeros(len(equal))
    row_duals[equal], row_duals[ranged] = -solver.result.y, solver.result.z_l - solver.result.z_u
    return np.array(solver.result.x), row_duals, solver.result.info.iter


def _certify(problem: QuadraticProblem, result: Result) -> Certificate:
    curvature = problem.hessian @ result.point
    magnitude = np.abs(problem.hessian).max() * np.abs(result.point).sum() + np.abs(problem.linear)
    tangent_at_zero = -0.5 * float(result.point @ curvature)
    return certify_linear(
        tangent_at_zero, curvature + problem.linear, magnitude, problem.region, result
    )


def _raise_if_no_optimum(problem: QuadraticProblem) -> None:
    """Raise Infeasible, or Unbounded if the objective falls along a ray without curvature."""
    region = problem.region
    point = solve_linear(np.zeros(len(problem.linear)), region).point
    if not np.isfinite(region.upper - region.lower).all():
        values, vectors = np.linalg.eigh(problem.hessian)
        curved = vectors.T[values > _SINGULAR * values.max()]
        flat = region.with_rows(curved, curved @ point, curved @ point)
        solve_linear(problem.linear, flat, point)
