"""The outside solvers.

DAQP's dual active set is exact and quick. Where a singular matrix defeats it, PIQP's proximal
interior point takes over.
"""

from collections.abc import Callable

import daqp
import numpy as np

from drcore.arrays import Floats
from drcore.engine.problem import PrimalDual, Region
from drcore.engine.quadratic.problem import QuadraticProblem

_TOLERANCE = 1e-11  # asked of the libraries
_DAQP_EQUALITY, _DAQP_INFINITY = 5, 1e30
# On a singular matrix DAQP takes proximal steps, and by default stops them too soon for a proof.
_DAQP_SETTINGS = {"primal_tol": _TOLERANCE, "eta_prox": _TOLERANCE / 10.0}

Found = tuple[Floats, Floats, int] | None  # the point, the row multipliers and the iterations
Library = Callable[[QuadraticProblem], Found]


def by_daqp(problem: QuadraticProblem) -> PrimalDual | None:
    """DAQP's answer, unchecked. None if it gives up."""
    return _solve_scaled(problem, _daqp)


def by_piqp(problem: QuadraticProblem) -> PrimalDual | None:
    """PIQP's last point, unchecked."""
    return _solve_scaled(problem, _piqp)


def _solve_scaled(problem: QuadraticProblem, library: Library) -> PrimalDual | None:
    """The libraries' tolerances are absolute, so they get an objective and rows of size one."""
    region, size = problem.region, problem.size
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
    return PrimalDual(point, np.zeros((0, 0)), row_duals * size / norms, iterations)


def _daqp(problem: QuadraticProblem) -> Found:
    region = problem.region
    lower = np.maximum(np.concatenate((region.lower, region.row_lower)), -_DAQP_INFINITY)
    upper = np.minimum(np.concatenate((region.upper, region.row_upper)), _DAQP_INFINITY)
    kinds = np.where(lower == upper, _DAQP_EQUALITY, 0).astype(np.intc)
    point, _, status, info = daqp.solve(
        problem.hessian, problem.linear, region.rows, upper, lower, kinds, **_DAQP_SETTINGS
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
