"""Step 1 of the paper's algorithm: the multipliers, and the edge to leave by."""

from typing import NamedTuple

import numpy as np

from drcore.compiled import kernel
from drcore.engine.active_set.basis import ON_KINK, express
from drcore.engine.active_set.breakpoints import pass_breakpoints
from drcore.engine.active_set.state import FREE, NONE, RESIDUAL, SLOPE, State, add, fill

# An edge descends if its slope per unit of length is below this share of the largest possible one.
OPTIMALITY = 1e-13


class Edge(NamedTuple):
    """A way out of a vertex: raise (sense +1) or lower (-1) the constraint in a slot."""

    slot: int
    sense: float
    slope: float
    length: float


@kernel
def take_sides(s: State) -> None:
    """Set the gradient of the objective from the side of its kink that each hinge is on.

    A hinge that sits on its kink keeps the side that it had. That fixes the multipliers which the
    paper's section 3.6 leaves undetermined at a degenerate vertex.
    """
    for j in range(len(s.cost)):
        s.gradient[j] = s.cost[j]
    for i in range(len(s.residual)):
        if s.weight[i] == 0.0:
            s.side[i] = 0.0
        elif s.side[i] != 0.0 and abs(s.residual[i]) > ON_KINK * s.sizes[RESIDUAL]:
            s.side[i] = 1.0 if s.residual[i] > 0.0 else -1.0
        if s.side[i] < 0.0:
            add(s.gradient, -s.weight[i], s.hinges[i])


@kernel
def aim_at_feasibility(s: State) -> bool:
    """Set the gradient of phase 1, the summed excess over the limits. False if there is none."""
    n, violated = len(s.cost), False
    fill(s.gradient, 0.0)
    for limit in range(len(s.value)):
        over = s.value[limit] > s.upper[limit] + s.slack[limit]
        if over or s.value[limit] < s.lower[limit] - s.slack[limit]:
            violated = True
            push = (1.0 if over else -1.0) / s.reach[limit]
            if limit < n:
                s.gradient[limit] += push
            else:
                add(s.gradient, push, s.normals[limit - n])
    return violated


@kernel
def price(s: State, feasible: bool, smallest_index: bool) -> Edge:
    """The steepest descending edge, or the one of smallest index; slot NONE if none descends.

    The multipliers solve (3.8). Those outside their range (3.9) give the descending edges.
    """
    express(s, s.gradient, s.multiplier)
    if len(s.break_row):
        pass_breakpoints(s, feasible)
    _measure_edges(s)
    limits = len(s.value)
    flat = OPTIMALITY * (s.sizes[SLOPE] if feasible else 100.0)
    best, best_merit = Edge(NONE, 0.0, 0.0, 0.0), -np.inf
    for slot in range(len(s.slots)):
        held, multiplier = s.slots[slot], s.multiplier[slot]
        sense, slope = (1.0, multiplier) if multiplier < 0.0 else (-1.0, -multiplier)
        if held >= limits:
            if feasible and sense < 0.0:
                slope += s.weight[held - limits]
        elif s.value[held] == (s.upper[held] if sense > 0.0 else s.lower[held]):
            continue
        if slope < 0.0 and slope * slope > flat * flat * s.length[slot]:
            merit = -float(held) if smallest_index else slope * slope / s.length[slot]
            if merit > best_merit:
                best, best_merit = Edge(slot, sense, slope, np.sqrt(s.length[slot])), merit
    return best


@kernel
def _measure_edges(s: State) -> None:
    n = len(s.cost)
    length = s.length
    for slot in range(n):
        length[slot] = s.metric[s.slots[slot]] ** 2 if s.slots[slot] < n else 0.0
    for k in range(s.counts[FREE]):
        row, squared = s.inverse[k], s.metric[s.free[k]] ** 2
        for slot in range(n):
            length[slot] += squared * row[slot] * row[slot]
