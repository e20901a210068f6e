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

from drcore.arrays import Floats
from drcore.compiled import kernel
from drcore.engine.active_set.basis import ON_KINK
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
        value, lower, upper = s.value[limit], s.lower[limit], s.upper[limit]
        s.true_value[limit], s.true_lower[limit], s.true_upper[limit] = value, lower, upper
        room = unit * s.reach[limit] * _random(s) if s.slot_of[limit] == NONE else 0.0
        s.value[limit] = 0.0
        s.lower[limit] = -room if value - lower <= TIE * s.slack[limit] else -np.inf
        s.upper[limit] = room if upper - value <= TIE * s.slack[limit] else np.inf
    s.counts[ZOOMED] = 1


@kernel
def zoom_out(s: State) -> None:
    """Return to the vertex, with the basis and the hinges' sides that the local problem left."""
    for limit in range(len(s.value)):
        if s.slot_of[limit] != NONE and s.value[limit] == s.lower[limit]:
            s.true_value[limit] = s.true_lower[limit]
        elif s.slot_of[limit] != NONE and s.value[limit] == s.upper[limit]:
            s.true_value[limit] = s.true_upper[limit]
    _copy(s.value, s.true_value)
    _copy(s.lower, s.true_lower)
    _copy(s.upper, s.true_upper)
    _copy(s.offset, s.true_offset)
    _copy(s.residual, s.true_residual)
    s.counts[ZOOMED] = 0


@kernel
def _random(s: State) -> float:
    """The next of Park and Miller's numbers, put between 0.01 and 1. Every solve has the same."""
    s.counts[SEED] = s.counts[SEED] * 48271 % 2147483647
    return float(0.01 + 0.99 * s.counts[SEED] / 2147483647)


@kernel
def _copy(target: Floats, source: Floats) -> None:
    for j in range(len(target)):
        target[j] = source[j]
