"""Convex quadratic programmes. Outside libraries solve them; we check them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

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
# A gap needs no more work below this share of the objective, or this of the largest coefficient.
_SHARP, _NOISE = 1e-10, 1e-15


class _Checked(NamedTuple):
    gap: float
    result: PrimalDual
    certificate: Certificate


def solve_quadratic(
    problem: QuadraticProblem, start: Floats | None = None
) -> tuple[PrimalDual, Certificate]:
    """The optimum, and the bound that its tangent plane proves. A start only saves time."""
    best: _Checked | None = None
    for result in _attempts(problem, start):
        if (found := _checked(problem, result)) is None:
            continue
        if found.gap <= _OPTIMAL * problem.size:
            best = _sharpened(problem, found)
            break
        if best is None or found.gap < best.gap:
            best = found
    if best is None:
        raise SolverError("The quadratic solvers failed on a problem that has an optimum.")
    return best.result, best.certificate


def _checked(problem: QuadraticProblem, result: PrimalDual | None) -> _Checked | None:
    """None unless the result is feasible."""
    if result is None or violation(problem.region, result.point) > _FEASIBLE:
        return None
    plane = tangent(problem.hessian, problem.linear, result.point)
    certificate = certify_linear(*plane, problem.region, result)
    return _Checked(problem.value(result.point) - certificate.bound, result, certificate)


def _sharpened(problem: QuadraticProblem, found: _Checked) -> _Checked:
    """After one Newton step on the limits that bind, if the gap is wide beside the objective.

    The libraries' tolerances follow the coefficients, and a portfolio that is nearly all cash has
    an objective far smaller than those.
    """
    region, point, duals = problem.region, found.result.point, found.result.row_duals
    if found.gap <= max(_NOISE * problem.size, _SHARP * abs(problem.value(point))):
        return found
    free = region.is_free(point)
    binding = (duals != 0.0) | (region.row_lower == region.row_upper)
    rows, zeros = region.rows[np.ix_(binding, free)], np.zeros(np.count_nonzero(binding))
    hessian = problem.hessian[np.ix_(free, free)] / problem.size
    reduced = (problem.hessian @ point + problem.linear - duals @ region.rows) / problem.size
    system = np.block([[hessian, -rows.T], [rows, np.diag(zeros)]])
    step = np.linalg.lstsq(system, np.append(-reduced[free], zeros))[0]
    point, duals = point.copy(), duals.copy()
    point[free] += step[: len(hessian)]
    duals[binding] += problem.size * step[len(hessian) :]
    if violation(region, point) > violation(region, found.result.point) + _NOISE:
        return found
    point = np.clip(point, region.lower, region.upper)
    after = _checked(problem, replace(found.result, point=point, row_duals=duals))
    return after if after is not None and after.gap < found.gap else found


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
