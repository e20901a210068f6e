"""Exact screening of scenarios (Portnoy and Koenker 1997).

Near the optimum, only the scenarios close to their kink can change sides. The others are linear
terms, and fold into the cost. The smaller problem is nowhere above the true one, so if its optimum
leaves every folded hinge on its side, that is the true optimum. If not, those hinges join it.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.engine.problem import PrimalDual, Problem, Unbounded

Solver = Callable[[Problem, Floats | None], PrimalDual]

# Screening pays above this many scenarios, plus so many for each variable that is off its bounds.
_FEWEST, _PER_VARIABLE = 1500, 12
# A first guess comes from every so many scenarios. Odd, since simulations come in mirrored pairs.
_STRIDE = 7
# An optimum of m scenarios in p variables has a share of about sqrt(p / m) of all scenarios on the
# wrong side. The band holds this many times that share.
_MARGIN = 2.0
_USUAL_HOLDINGS = 20  # of a long-only optimum, however many assets there are
_FEWEST_FREE = 4
_BAND_SAMPLE = 2000  # scenarios that are enough to place the edge of the band
_ON_KINK = 1e-13  # relative to the returns


def solve(problem: Problem, start: Floats | None, inner: Solver) -> PrimalDual:
    """An exact optimum, by calls to `inner` with few scenarios."""
    count, variables = len(problem.hinges.matrix), len(problem.cost)
    if count <= _FEWEST or count <= _FEWEST + _PER_VARIABLE * _likely_free(problem):
        return inner(problem, start)
    pivots = 0
    if start is not None:
        band = _band(problem, start) // 2
        result, pivots = _solve_near(problem, start, band, inner)
        if result is not None:
            return result
    try:
        guess = solve(_subsample(problem), start, inner)
        start, pivots = guess.point, pivots + guess.iterations
    except Unbounded:  # too few scenarios can hide a risk
        start = np.zeros(variables)
    band = _band(problem, start)
    while band < count:
        result, spent = _solve_near(problem, start, band, inner)
        pivots += spent
        if result is not None:
            return replace(result, iterations=pivots)
        band *= 2
    result = inner(problem, start)
    return replace(result, iterations=pivots + result.iterations)


def _likely_free(problem: Problem) -> int:
    """Assets that can be sold short mostly end up free, unless a kink lets them rest."""
    return _USUAL_HOLDINGS + (0 if len(problem.kinks) else int((problem.region.lower < 0.0).sum()))


def _band(problem: Problem, point: Floats) -> int:
    free = max(int(np.count_nonzero(problem.is_free(point))), _FEWEST_FREE)
    return int(_MARGIN * math.sqrt(free * _STRIDE * len(problem.hinges.matrix)))


def _subsample(problem: Problem) -> Problem:
    """By stride, since the user's scenarios may be sorted. Each layer keeps its total weight."""
    whole = problem.hinges
    sample = whole.of_scenarios(np.arange(0, len(whole.matrix), _STRIDE))
    kept = sample.weights.sum(axis=1, keepdims=True)
    sample.weights[:] *= whole.weights.sum(axis=1, keepdims=True) / np.where(kept > 0.0, kept, 1.0)
    return replace(problem, hinges=sample)


def _solve_near(
    problem: Problem, point: Floats, band: int, inner: Solver
) -> tuple[PrimalDual | None, int]:
    """The optimum, unless it is too far from the point for this band; and the pivots spent."""
    hinges, variables = problem.hinges, len(problem.cost)
    residuals = hinges.residuals(point)
    on, kept = residuals < 0.0, _nearest(residuals, band, _ON_KINK * hinges.scale)
    duals = hinges.weights * (on & ~kept)
    cost = problem.cost - hinges.combine(duals, variables)
    pivots = 0
    while True:
        chosen = np.flatnonzero(kept)
        try:
            result = inner(replace(problem, cost=cost, hinges=hinges.of_scenarios(chosen)), point)
        except Unbounded:
            return None, pivots
        point, pivots = result.point, pivots + result.iterations
        crossed = _crossed(hinges.residuals(point), on, kept, _ON_KINK * hinges.scale)
        if not len(crossed):
            duals[:, chosen] = result.hinge_duals
            return PrimalDual(point, duals, result.row_duals, pivots), pivots
        if len(crossed) > band:
            return None, pivots
        cost = cost + hinges.of_scenarios(crossed).combine(duals[:, crossed], variables)
        kept[crossed] = True


def _nearest(residuals: Floats, band: int, tolerance: float) -> Mask:
    """About `band` scenarios, and all that tie with them."""
    distance = np.abs(residuals[0]) if len(residuals) == 1 else np.abs(residuals).min(axis=0)
    sample = distance[:: len(distance) // _BAND_SAMPLE | 1]
    rank = min(band * len(sample) // len(distance), len(sample) - 1)
    nearest: Mask = distance <= np.partition(sample, rank)[rank] + tolerance
    return nearest


def _crossed(residuals: Floats, on: Mask, kept: Mask, tolerance: float) -> Ints:
    wrong = (on & (residuals > tolerance)) | (~on & (residuals < -tolerance))
    return np.flatnonzero(wrong.any(axis=0) & ~kept)
