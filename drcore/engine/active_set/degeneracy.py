"""The way out of a degenerate vertex, where more than N limits and kinks meet (after Wolfe 1963).

Pivots there change the basis without moving the point, and there can be astronomically many bases:
in an all-cash portfolio every scenario is on its kink. So the method zooms in. The local problem
has only the constraints through the vertex, each pulled a random distance away from it. It is not
degenerate, so it is solved like any other, and that ends in one of two ways:

- At an optimum. Multipliers do not depend on the distances, so they prove the vertex optimal.
- On an edge that falls for ever. That edge leaves the vertex downhill, with a step above zero.

The true point is set aside meanwhile, so the distances can be as large as the data, far above
every tolerance, and nothing has to be undone.
"""

import numpy as np

from drcore.compiled import kernel
from drcore.engine.active_set.basis import ON_KINK
from drcore.engine.active_set.breakpoints import bound_segment
from drcore.engine.active_set.state import NONE, RESIDUAL, SEED, ZOOMED, State
from drcore.engine.active_set.step import TIE


@kernel
def zoom_in(s: State) -> None:
    """Replace the problem by the local one. The basis stays, at the origin, and is feasible."""
    unit = s.sizes[RESIDUAL]
    for i in range(len(s.residual)):
        on_kink = abs(s.residual[i]) <= ON_KINK * unit or s.side[i] * s.residual[i] <= 0.0
        if on_kink and s.weight[i] > 0.0:
            # Move the kink by its rounding error, so that any of these bases gives this very point.
            s.offset[i] += s.residual[i]
            s.residual[i] = 0.0
        s.true_offset[i], s.true_residual[i] = s.offset[i], s.residual[i]
        s.residual[i] = s.side[i] * (unit * _random(s) if on_kink else np.inf)
        s.offset[i] = -s.residual[i]
    for limit in range(len(s.value)):
        room = unit * s.reach[limit] * _random(s) if s.slot_of[limit] == NONE else 0.0
        _localise(s, limit, room)
    s.counts[ZOOMED] = 1


@kernel
def _localise(s: State, limit: int, room: float) -> None:
    """Move the bounds and breakpoints that a limit is on `room` away, and drop the others."""
    is_variable = limit < len(s.cost)
    lower, upper = (s.outer_lower, s.outer_upper) if is_variable else (s.lower, s.upper)
    value, near = s.value[limit], TIE * s.slack[limit]
    s.true_value[limit], s.true_lower[limit], s.true_upper[limit] = (
        value,
        lower[limit],
        upper[limit],
    )
    s.value[limit] = 0.0
    lower[limit] = -room if value - lower[limit] <= near else -np.inf
    upper[limit] = room if upper[limit] - value <= near else np.inf
    if is_variable:
        for term in range(len(s.break_row)):
            point, side = s.break_point[term, limit], s.break_side[term, limit]
            s.true_break_point[term, limit] = point
            s.break_point[term, limit] = -side * (
                room if side * (value - point) <= near else np.inf
            )
        bound_segment(s, limit)


@kernel
def zoom_out(s: State) -> None:
    """Return to the vertex, with the basis and the sides that the local problem left."""
    for limit in range(len(s.value)):
        held = s.slot_of[limit] != NONE
        at_lower, at_upper = s.value[limit] == s.lower[limit], s.value[limit] == s.upper[limit]
        s.lower[limit], s.upper[limit] = s.true_lower[limit], s.true_upper[limit]
        if limit < len(s.cost):
            s.outer_lower[limit], s.outer_upper[limit] = s.lower[limit], s.upper[limit]
            for term in range(len(s.break_row)):
                s.break_point[term, limit] = s.true_break_point[term, limit]
            bound_segment(s, limit)
        s.value[limit] = s.true_value[limit]
        if held and (at_lower or at_upper):
            s.value[limit] = s.lower[limit] if at_lower else s.upper[limit]
    for i in range(len(s.residual)):
        s.offset[i], s.residual[i] = s.true_offset[i], s.true_residual[i]
    s.counts[ZOOMED] = 0


@kernel
def _random(s: State) -> float:
    """The next of Park and Miller's numbers, put between 0.01 and 1. Every solve has the same."""
    s.counts[SEED] = s.counts[SEED] * 48271 % 2147483647
    return float(0.01 + 0.99 * s.counts[SEED] / 2147483647)
