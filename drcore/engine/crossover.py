"""Section 4.3's crossover: a crude interior point, purified to a vertex, then the active set."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.engine import active_set
from drcore.engine.problem import PrimalDual, Problem, Region
from drcore.engine.smooth import interior_point
from drcore.engine.smooth.continuation import plan
from drcore.engine.smooth.hinges import SmoothedHinges
from drcore.engine.smooth.interior import find_interior
from drcore.engine.splines import Cubic
from drcore.errors import SolverError

# The band at which the interior-point method stops, relative to the returns.
_CRUDE = 0.01
# Purification watches this many of the nearest kinks for each variable, and more if it must.
_WATCHED = 16
# A constraint that moves less than this along a unit direction depends on those already held.
_PARALLEL = 1e-11


def solve(problem: Problem, start: Floats | None = None) -> PrimalDual:
    """An exact optimum. The iterations are Newton steps plus pivots."""
    interior = find_interior(problem.region)
    objective, schedule = SmoothedHinges(problem, Cubic()), plan(problem, interior, _CRUDE)
    point, steps = interior.centre, 0
    with suppress(SolverError):  # a runaway: the active set will find the ray
        for minimum in interior_point.follow(objective, interior, start, schedule):
            point, steps = minimum.point, minimum.iterations
    result = active_set.solve(problem, purify(problem, point))
    return replace(result, iterations=steps + result.iterations)


def purify(problem: Problem, point: Floats) -> Floats:
    """From a feasible point, a vertex that is no worse: N independent limits or kinks meet there.

    Until a kink is crossed the objective is linear, so this is a walk in one polyhedral cell.
    A cell that holds a whole line, or a falling ray, yields a point on its lowest face reached.
    """
    hinges, variables = problem.hinges, len(point)
    residuals = hinges.residuals(point)
    on = residuals < 0.0
    gradient = problem.cost - hinges.combine(hinges.weights * on, variables)
    kinks = np.flatnonzero(hinges.weights > 0.0)
    kinks = kinks[np.argsort(np.abs(residuals.ravel()[kinks]))]
    count = _WATCHED * variables
    while True:
        vertex = _walk(gradient, _cell(problem, kinks[:count], on.ravel()[kinks[:count]]), point)
        crossed = (hinges.residuals(vertex) < 0.0) != on
        if not crossed.ravel()[kinks[count:]].any():
            return vertex
        count *= 4


def _cell(problem: Problem, kinks: Ints, on: Mask) -> Region:
    """The part of the region in which the given hinges keep their sides."""
    offsets = problem.hinges.offsets.ravel()[kinks]
    return problem.region.with_rows(
        problem.hinges.rows(kinks, len(problem.cost)),
        np.where(on, -np.inf, offsets),
        np.where(on, offsets, np.inf),
    )


def _walk(gradient: Floats, cell: Region, start: Floats) -> Floats:
    """Gradient projection: go downhill to the first constraint, hold it, and go on."""
    variables = len(start)
    normals = np.vstack((np.eye(variables), cell.rows))
    lower, upper = np.append(cell.lower, cell.row_lower), np.append(cell.upper, cell.row_upper)
    values, least_rate = normals @ start, _PARALLEL * np.linalg.norm(normals, axis=1)
    face = np.eye(variables)  # orthonormal rows: the directions that keep every held constraint
    while len(face):
        slopes = face @ gradient
        steepness = np.linalg.norm(slopes)
        flat = steepness <= _PARALLEL * np.linalg.norm(gradient)
        direction = face[0] if flat else -(slopes / steepness) @ face
        rates = normals @ direction
        moving = np.flatnonzero(np.abs(rates) > least_rate)
        for sense in (1.0, -1.0) if flat else (1.0,):
            limits = np.where(sense * rates > 0.0, upper, lower)[moving]
            steps = np.maximum(sense * (limits - values[moving]) / rates[moving], 0.0)
            if np.isfinite(steps).any():
                first = int(steps.argmin())
                values += sense * steps[first] * rates
                held = moving[first]
                values[held], least_rate[held] = limits[first], np.inf
                face = _hold(face, normals[held])
                if held < variables:
                    face[:, held] = 0.0  # exactly, so that the variable stays on its bound
                break
        else:
            face = _hold(face, direction)
    return np.clip(values[:variables], cell.lower, cell.upper)


def _hold(face: Floats, normal: Floats) -> Floats:
    """The directions of a face that are orthogonal to a normal, by one Householder reflection."""
    mirror = face @ normal
    mirror[0] += np.copysign(np.linalg.norm(mirror), mirror[0])
    return face[1:] - np.outer(mirror[1:], (2.0 / (mirror @ mirror)) * (mirror @ face))
