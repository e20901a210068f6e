"""Proof of how good an answer is, from the original data. It shares no state with any method.

For multipliers 0 <= y <= weight and any row multipliers u, weak duality (3.7) says that no feasible
point has an objective below

    constant + y'offset + min u'(rows z) + min (cost - G'y - rows'u)'z,

where each minimum runs over its own limits alone. Kinks join the last one, those in a row at the
price of that row.
"""

from dataclasses import dataclass

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.compiled import entry, kernel
from drcore.engine.kinks import NO_KINKS, OBJECTIVE, Kinks
from drcore.engine.problem import PrimalDual, Problem, Region

# A multiplier that leans on an infinite limit proves nothing, unless it is zero but for rounding:
# this small beside the terms that it was summed from.
ROUNDING = 1e-10


@dataclass(frozen=True)
class Certificate:
    """A proven floor under the optimum, and the multipliers of the bounds that go with it."""

    bound: float
    bound_duals: Floats


def certify(problem: Problem, result: PrimalDual) -> Certificate:
    """The bound that the result's multipliers prove. It is valid however poor they are."""
    hinges = problem.hinges
    duals = np.minimum(np.maximum(result.hinge_duals, 0.0), hinges.weights)
    gradient = problem.cost - hinges.combine(duals, len(problem.cost))
    magnitude = np.abs(problem.cost)
    if duals.size:
        mass, width = hinges.weights.sum(), hinges.matrix.shape[1]
        magnitude[:width] += mass * hinges.scale
        magnitude[width:] += mass
    constant = problem.constant + float(np.vdot(duals, hinges.offsets))
    return certify_linear(constant, gradient, magnitude, problem.region, result, problem.kinks)


def certify_linear(
    constant: float,
    gradient: Floats,
    magnitude: Floats,
    region: Region,
    result: PrimalDual,
    kinks: Kinks = NO_KINKS,
) -> Certificate:
    """A floor under constant + gradient'z over the region, from the result's row multipliers.

    `magnitude` is the size of the terms that each entry of the gradient was summed from.
    """
    reduced = gradient.copy()
    least = _least_value(
        reduced,
        magnitude,
        result.point,
        result.row_duals,
        region.lower,
        region.upper,
        region.rows,
        region.row_lower,
        region.row_upper,
        kinks.points,
        kinks.slopes,
        kinks.rows,
    )
    return Certificate(constant + least, reduced)


def violation(region: Region, point: Floats, kinks: Kinks = NO_KINKS) -> float:
    """How far the point is outside the region, relative to its own size and the rows'."""
    return _violation(
        point,
        region.lower,
        region.upper,
        region.rows,
        region.row_lower,
        region.row_upper,
        kinks.points,
        kinks.slopes,
        kinks.rows,
    )


@entry("out_vector vector vector vector vector vector matrix vector vector matrix matrix indices")
def _least_value(
    reduced: Floats,
    magnitude: Floats,
    point: Floats,
    row_duals: Floats,
    lower: Floats,
    upper: Floats,
    rows: Floats,
    row_lower: Floats,
    row_upper: Floats,
    points: Floats,
    slopes: Floats,
    kinked_rows: Ints,
) -> float:
    total = 0.0
    for row in range(len(rows)):
        limit = row_lower[row] if row_duals[row] > 0.0 else row_upper[row]
        if abs(limit) < np.inf:
            total += row_duals[row] * limit
            for j in range(len(reduced)):
                reduced[j] -= row_duals[row] * rows[row, j]
    worth = np.ones(len(kinked_rows))
    for term, row in enumerate(kinked_rows):
        if row != OBJECTIVE:
            worth[term] = max(-row_duals[row], 0.0) if row_upper[row] < np.inf else 0.0
    for j in range(len(reduced)):
        at, slope = _lowest(reduced[j], lower[j], upper[j], points[:, j], slopes[:, j], worth)
        if abs(at) == np.inf:
            if abs(slope) > ROUNDING * magnitude[j]:
                total = -np.inf
            at = point[j]
            total -= abs(slope * at)
        total += reduced[j] * at
        for term in range(len(worth)):
            total += worth[term] * slopes[term, j] * abs(at - points[term, j])
        reduced[j] = slope
    return total


@kernel
def _lowest(
    linear: float, lower: float, upper: float, points: Floats, slopes: Floats, worth: Floats
) -> tuple[float, float]:
    """Where linear * z + sum(worth * slopes * |z - points|) is least, and its slope at a bound."""
    at = lower
    while True:
        slope, following = linear, upper
        for term in range(len(worth)):
            slope += worth[term] * (slopes[term] if points[term] <= at else -slopes[term])
            if points[term] > at:
                following = min(following, points[term])
        if slope > 0.0:
            return at, slope if at == lower else 0.0
        if following == upper:
            return upper, slope
        at = following


@entry("vector vector vector matrix vector vector matrix matrix indices")
def _violation(
    point: Floats,
    lower: Floats,
    upper: Floats,
    rows: Floats,
    row_lower: Floats,
    row_upper: Floats,
    points: Floats,
    slopes: Floats,
    kinked_rows: Ints,
) -> float:
    worst, size = 0.0, 1.0
    for j in range(len(point)):
        if not abs(point[j]) < np.inf:
            return np.inf
        worst = max(worst, _outside(point[j], lower[j], upper[j]))
        size = max(size, abs(point[j]))
    for row in range(len(rows)):
        value, largest = 0.0, 0.0
        for j in range(len(point)):
            value += rows[row, j] * point[j]
            largest = max(largest, abs(rows[row, j]))
        for term in range(len(kinked_rows)):
            for j in range(len(point) if kinked_rows[term] == row else 0):
                value += slopes[term, j] * abs(point[j] - points[term, j])
                largest = max(largest, slopes[term, j])
        excess = _outside(value, row_lower[row], row_upper[row])
        worst = max(worst, excess / largest if largest > 0.0 else excess)
    return worst / size


@kernel
def _outside(value: float, lower: float, upper: float) -> float:
    return max(lower - value, value - upper)
