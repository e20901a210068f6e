"""Step 2 of the paper's algorithm: how far to go along an edge."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.compiled import kernel
from drcore.engine.active_set.basis import ON_KINK
from drcore.engine.active_set.heap import heapify, pop_least
from drcore.engine.active_set.pricing import OPTIMALITY, Edge
from drcore.engine.active_set.state import (
    CURVATURE,
    FREE,
    NONE,
    RESIDUAL,
    SLOPE,
    State,
    add,
    fill,
)

# A constraint that moves by less than this per unit of edge length is parallel to the edge.
_PARALLEL = 1e-10
# Limits met within this share of their slack count as tied (Harris's ratio test).
TIE = 0.01
# The first batch of kinks reaches this many times the expected step; each later one, this further.
_FIRST_BATCH, _NEXT_BATCH = 2.0, 4.0


class Step(NamedTuple):
    """A step size, and the constraint met there: NONE if the edge never ends."""

    size: float
    entering: int
    bound: float  # of an entering limit


@kernel
def trace(s: State) -> None:
    """Find how fast every limit and residual moves along `direction`."""
    n, free = len(s.cost), s.counts[FREE]
    fill(s.limit_rate, 0.0)
    for k in range(free):
        s.limit_rate[s.free[k]] = s.direction[k]
    for limit in range(n, len(s.value)):
        if s.slot_of[limit] == NONE:
            for k in range(free):
                s.limit_rate[limit] += s.normals[limit - n, s.free[k]] * s.direction[k]

    # The dominant cost of a pivot. Four columns at a time quarter the traffic on `rate`.
    rate = s.rate
    fill(rate, 0.0)
    for k in range(0, free - 3, 4):
        a, b, c, d = s.columns[k], s.columns[k + 1], s.columns[k + 2], s.columns[k + 3]
        p, q, r, t = s.direction[k], s.direction[k + 1], s.direction[k + 2], s.direction[k + 3]
        for i in range(len(rate)):
            rate[i] += p * a[i] + q * b[i] + r * c[i] + t * d[i]
    for k in range(free - free % 4, free):
        add(rate, s.direction[k], s.columns[k])


@kernel
def advance(s: State, size: float) -> None:
    """Move along the traced direction."""
    add(s.value, size, s.limit_rate)
    add(s.residual, size, s.rate)


@kernel
def find_limit(s: State, edge: Edge, smallest_index: bool) -> Step:
    """The first limit in the way. Of several that tie, the one met most squarely."""
    n, free = len(s.cost), s.counts[FREE]
    best, furthest, squarest = Step(np.inf, NONE, 0.0), np.inf, -np.inf
    for choosing in (False, True):
        for k in range(free + len(s.value) - n):
            limit = s.free[k] if k < free else k - free + n
            rate = s.limit_rate[limit]
            if abs(rate) <= _PARALLEL * edge.length * s.reach[limit]:
                continue
            bound = _bound_ahead(s, limit, rate)
            size = (bound - s.value[limit]) / rate
            if not choosing:
                furthest = min(furthest, max(size + TIE * s.slack[limit] / abs(rate), 0.0))
            elif size <= furthest and size < np.inf:
                merit = -float(limit) if smallest_index else abs(rate) / s.reach[limit]
                if merit > squarest:
                    best, squarest = Step(max(size, 0.0), limit, bound), merit
    return best


@kernel
def _bound_ahead(s: State, limit: int, rate: float) -> float:
    """Where a moving limit must stop. In phase 1, a violated one stops on becoming feasible."""
    value, lower, upper = s.value[limit], s.lower[limit], s.upper[limit]
    if value < lower - s.slack[limit]:
        return float(lower) if rate > 0.0 else -np.inf
    if value > upper + s.slack[limit]:
        return float(upper) if rate < 0.0 else np.inf
    return float(upper if rate > 0.0 else lower)


@kernel
def locate_kinks(s: State, edge: Edge) -> int:
    """Set the distance to each kink that lies ahead, and return how many do."""
    parallel, on_kink = _PARALLEL * edge.length, ON_KINK * s.sizes[RESIDUAL]
    side, rate, residual, distance = s.side, s.rate, s.residual, s.distance
    ahead = 0
    for i in range(len(distance)):
        speed, room = -side[i] * rate[i], side[i] * residual[i]
        size = (room if room > on_kink else 0.0) / speed
        distance[i] = size if speed > parallel else np.inf
        ahead += distance[i] < np.inf
    return ahead


@kernel
def short_step(s: State, blocked: Step) -> Step:
    """The paper's step: stop at the first kink, of several the one of smallest index."""
    best = blocked
    for i in range(len(s.distance)):
        if s.distance[i] < best.size:
            best = Step(s.distance[i], len(s.value) + i, 0.0)
    return best


@kernel
def long_step(s: State, edge: Edge, blocked: Step, ahead: int) -> Step:
    """Walk through the kinks in order until the slope turns, or a limit is in the way.

    Kinks are taken in batches of growing reach, and only the batch with the turn is put in order.
    """
    slope = edge.slope + OPTIMALITY * s.sizes[SLOPE] * edge.length
    near, far = -1.0, _FIRST_BATCH * -edge.slope / (s.sizes[CURVATURE] * edge.length**2)
    while ahead > 0 and near < blocked.size:
        far = min(far, blocked.size)
        count = _collect(s.distance, near, far, s.queue)
        ahead -= count
        gain = 0.0
        for k in range(count):
            gain += s.weight[s.queue[k]] * abs(s.rate[s.queue[k]])
        if slope + gain >= 0.0 and count > 0:
            turn = _walk(s, count, slope)
            _learn_curvature(s, edge, s.distance[turn])
            return Step(s.distance[turn], len(s.value) + turn, 0.0)
        for k in range(count):
            cross(s, s.queue[k])
        slope += gain
        near, far = far, far * _NEXT_BATCH
    return blocked


@kernel
def cross(s: State, hinge: int) -> None:
    """Put a hinge on the other side of its kink."""
    add(s.gradient, -s.side[hinge] * s.weight[hinge], s.hinges[hinge])
    s.side[hinge] = -s.side[hinge]


@kernel
def _collect(distance: Floats, near: float, far: float, found: Ints) -> int:
    count = 0
    for i in range(len(distance)):
        found[np.uintp(count)] = i  # written either way, since a branch here is mispredicted
        count += (distance[i] <= far) & (distance[i] > near)
    return count


@kernel
def _walk(s: State, count: int, slope: float) -> int:
    """Cross the queued kinks, nearest first, and return the one at which the slope turns."""
    heapify(s.queue, s.distance, count)
    while True:
        nearest = pop_least(s.queue, s.distance, count)
        slope += s.weight[nearest] * abs(s.rate[nearest])
        count -= 1
        if slope >= 0.0 or count == 0:
            return nearest
        cross(s, nearest)


@kernel
def _learn_curvature(s: State, edge: Edge, size: float) -> None:
    """Track how fast slopes flatten, which predicts the next step. It affects only the speed."""
    if size > 0.0:
        s.sizes[CURVATURE] = np.sqrt(s.sizes[CURVATURE] * -edge.slope / (size * edge.length**2))
