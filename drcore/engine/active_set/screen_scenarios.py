"""Exact screening of scenarios (Portnoy and Koenker 1997).

Near the optimum, only the scenarios close to their kink can change sides. The others are linear
terms, and fold into the cost. The smaller problem is nowhere above the true one, so if its optimum
leaves every folded hinge on its side, that is the true optimum. If not, those hinges join it.
"""

import math
from dataclasses import replace

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.engine.active_set.dense import assets_in_play, solve_dense
from drcore.engine.active_set.start import cold_start
from drcore.engine.problem import Hinges, PrimalDual, Problem, Unbounded

# Screening pays above this many scenarios, plus so many for each variable that is off its bounds.
_FEWEST, _PER_VARIABLE = 1500, 12
# A first guess comes from every so many scenarios. Odd, since simulations come in mirrored pairs.
_STRIDE = 7
# The band holds this many times as many scenarios as a guess is expected to have on the wrong side.
# An earlier optimum is taken to be a better guess, and gets half.
_MARGIN = 2.0
_USUAL_HOLDINGS = 20  # of a long-only optimum, however many assets there are
_FEWEST_FREE, _LEAST_SHARE = 4, 0.1
_BAND_SAMPLE = 2000  # scenarios that are enough to place the edge of the band
_ON_KINK = 1e-13  # relative to the returns


def solve(problem: Problem, start: Floats | None) -> PrimalDual:
    """An exact optimum, by dense solves over few scenarios."""
    count = len(problem.hinges.matrix)
    if count <= _FEWEST or count <= _FEWEST + _PER_VARIABLE * _likely_free(problem):
        start = cold_start(problem) if start is None else start
        return solve_dense(problem, start, assets_in_play(problem))
    pivots = 0
    if start is not None:
        result, pivots = _solve_near(problem, start, _MARGIN / 2.0)
        if result is not None:
            return result
    try:
        guess = solve(_subsample(problem), start)
        start, pivots = guess.point, pivots + guess.iterations
    except Unbounded:  # too few scenarios can hide a risk
        start = np.zeros(len(problem.cost))
    margin = _MARGIN
    while True:
        result, spent = _solve_near(problem, start, margin)
        pivots += spent
        if result is not None:
            return replace(result, iterations=pivots)
        margin *= 2.0


def _likely_free(problem: Problem) -> int:
    """Assets that can be sold short mostly end up free, unless a kink lets them rest."""
    return _USUAL_HOLDINGS + (0 if len(problem.kinks) else int((problem.region.lower < 0.0).sum()))


def _subsample(problem: Problem) -> Problem:
    """By stride, since the user's scenarios may be sorted. Each layer keeps its total weight."""
    whole = problem.hinges
    sample = whole.of_scenarios(np.arange(0, len(whole.matrix), _STRIDE))
    kept = sample.weights.sum(axis=1, keepdims=True)
    sample.weights[:] *= whole.weights.sum(axis=1, keepdims=True) / np.where(kept > 0.0, kept, 1.0)
    return replace(problem, hinges=sample)


def _solve_near(problem: Problem, point: Floats, margin: float) -> tuple[PrimalDual | None, int]:
    """The optimum, unless it is too far from the point for this margin; and the pivots spent."""
    hinges, chosen = problem.hinges, assets_in_play(problem)
    residuals = hinges.residuals(point)
    on, tolerance = residuals < 0.0, _ON_KINK * hinges.scale
    band = math.ceil(margin * _wrong_side(problem, point, on))
    if band >= len(hinges.matrix):
        result = solve_dense(problem, point, chosen)
        return result, result.iterations
    duals = hinges.weights * on
    cost = problem.cost - hinges.combine(duals, len(problem.cost))
    kept, pivots = np.zeros(len(hinges.matrix), dtype=bool), 0
    joining = _nearest(residuals, band, tolerance)
    while True:
        kept[joining] = True
        unfolded = joining[on[:, joining].any(axis=0)]
        cost = cost + hinges.of_scenarios(unfolded).combine(duals[:, unfolded], len(cost))
        folded = Problem(cost, hinges, problem.region, kinks=problem.kinks)
        try:
            result = solve_dense(folded, point, chosen, scenarios := np.flatnonzero(kept))
        except Unbounded:
            return None, pivots
        point, pivots = result.point, pivots + result.iterations
        joining = _crossed(hinges, point, on, kept, tolerance)
        if not len(joining):
            duals[:, scenarios] = result.hinge_duals
            return PrimalDual(point, duals, result.row_duals, pivots), pivots
        if len(joining) > band:
            return None, pivots


def _wrong_side(problem: Problem, point: Floats, on: Mask) -> float:
    """How many hinges a guess from a subsample has on the wrong side of their kinks.

    With p free variables, m scenarios in the sample and a share q of the hinges on, it is a share
    of about 2 sqrt(q (1 - q) p / m).
    """
    free = max(int(np.count_nonzero(problem.region.is_free(point, problem.kinks))), _FEWEST_FREE)
    share = min(max(np.count_nonzero(on) / on.size, _LEAST_SHARE), 1.0 - _LEAST_SHARE)
    return 2.0 * math.sqrt(share * (1.0 - share) * free * _STRIDE * on.shape[1])


def _nearest(residuals: Floats, band: int, tolerance: float) -> Ints:
    """About `band` scenarios, and all that tie with them."""
    distance = np.abs(residuals[0]) if len(residuals) == 1 else np.abs(residuals).min(axis=0)
    sample = distance[:: len(distance) // _BAND_SAMPLE | 1]
    rank = min(band * len(sample) // len(distance), len(sample) - 1)
    return np.flatnonzero(distance <= np.partition(sample, rank)[rank] + tolerance)


def _crossed(hinges: Hinges, point: Floats, on: Mask, kept: Mask, tolerance: float) -> Ints:
    """The folded scenarios that have a hinge on the other side of its kink at this point."""
    residuals = hinges.residuals(point)
    changed = (residuals < 0.0) != on
    suspects = np.flatnonzero(changed[0] if len(changed) == 1 else changed.any(axis=0))
    suspects = suspects[~kept[suspects]]
    clearly = changed[:, suspects] & (np.abs(residuals[:, suspects]) > tolerance)
    return suspects.compress(clearly.any(axis=0))
