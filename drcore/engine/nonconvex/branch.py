"""Closing the gap: more tangents where the utility is concave, smaller boxes where it is not."""

import heapq
import itertools
import time

import numpy as np

from drcore.arrays import Floats
from drcore.engine.nonconvex.box import Box, SurplusRanges
from drcore.engine.nonconvex.envelope import Envelope, relax
from drcore.engine.nonconvex.problem import UtilityProblem
from drcore.engine.nonconvex.search import MultiStart
from drcore.engine.problem import Infeasible

# A gap is closed at this share of the objective.
_CLOSED = 1e-4
# An objective counts as at least this share of a typical loss's utility, since zero has no share.
_SMALLEST_OBJECTIVE = 1e-2
# Tangents are added until the gap is this share of a typical loss's utility.
_EXACT = 1e-9
_ROUNDS = 20
# Tangents this share of a typical return to either side of a point hold the relaxation near it.
_BRACKET = 1e-3
_LEAST_REACH = 0.01  # of a typical return, so that every weight is cut in the end


def tolerance(search: MultiStart) -> float:
    """The gap at which the best point counts as globally optimal."""
    return _CLOSED * max(abs(search.loss), _SMALLEST_OBJECTIVE * search.problem.utility_scale)


def bound_by_tangents(
    search: MultiStart, ranges: SurplusRanges, box: Box, *, concave: bool
) -> float:
    """The envelope's bound over the whole box. For a concave utility it meets the optimum."""
    problem = search.problem
    envelope = Envelope.over(problem, *ranges.over(box))
    best, bracket = problem.surplus(search.point), _BRACKET * problem.scale
    surpluses = [best - bracket, best, best + bracket] if concave else [best]
    bound = -np.inf
    for _ in range(_ROUNDS if concave else 1):
        touches = envelope.touching(surpluses)
        relaxed = relax(problem, envelope, problem.region, touches, search.point)
        search.offer(relaxed.point)
        bound = max(bound, relaxed.bound)
        if search.loss - bound <= _EXACT * problem.utility_scale:
            break
        surpluses.append(problem.surplus(relaxed.point))
    return bound


def branch_and_bound(
    search: MultiStart, ranges: SurplusRanges, root: Box, bound: float, deadline: float
) -> float:
    """Halve the box with the lowest bound until the gap closes or `time.monotonic` passes."""
    problem, order = search.problem, itertools.count()
    reach = _reach(problem, root)
    boxes = [(bound, next(order), root, search.point)]
    while boxes and boxes[0][0] < search.loss - tolerance(search) and time.monotonic() < deadline:
        bound, _, box, point = heapq.heappop(boxes)
        surplus = problem.surplus(point)
        for half in box.halves(int(np.argmax(reach * (box.upper - box.lower)))):
            least, most = ranges.over(half)
            envelope = Envelope.over(problem, least, most)
            touches = envelope.touching([surplus, 0.5 * (least + most)])
            try:
                relaxed = relax(problem, envelope, half.restrict(problem.region), touches, point)
            except Infeasible:
                continue
            if search.offer(relaxed.point):
                search.polish(relaxed.point)
            if (floor := max(bound, relaxed.bound)) < search.loss:
                heapq.heappush(boxes, (floor, next(order), half, relaxed.point))
    return min(boxes[0][0], search.loss) if boxes else search.loss


def _reach(problem: UtilityProblem, box: Box) -> Floats:
    """How much a unit of each weight's range widens the scenarios' ranges."""
    returns = problem.returns
    if np.isclose(box.least_sum, box.most_sum):  # one asset is bought only by selling others
        returns = returns - returns.mean(axis=1, keepdims=True)
    return problem.probabilities @ np.abs(returns) + _LEAST_REACH * problem.scale
