"""The inverse of the active gradients: reading it, updating it (appendix A) and rebuilding it."""

from drcore.arrays import Floats
from drcore.compiled import kernel
from drcore.engine.active_set.state import FREE, NONE, RESIDUAL, State, add, dot, fill

# A residual this small, relative to the typical one, is on its kink.
ON_KINK = 1e-12
# When a basis is built, a gradient with no scaled entry above this depends on those already in it.
_INDEPENDENT = 1e-8


@kernel
def express(s: State, vector: Floats, out: Floats) -> None:
    """out = vector' H^-1: how fast vector'z grows along the edge of each slot."""
    n = len(out)
    for slot in range(n):
        out[slot] = vector[s.slots[slot]] if s.slots[slot] < n else 0.0
    for k in range(s.counts[FREE]):
        add(out, vector[s.free[k]], s.inverse[k])


@kernel
def release(s: State, slot: int) -> None:
    """Stop holding a slot's limit. A variable gets its row of the inverse and its column."""
    constraint = s.slots[slot]
    s.slots[slot] = len(s.value) + len(s.residual)
    if constraint < len(s.value):
        s.slot_of[constraint] = NONE
    if constraint < len(s.cost):
        k = s.counts[FREE]
        s.counts[FREE] = k + 1
        s.free[k] = constraint
        fill(s.inverse[k], 0.0)
        s.inverse[k, slot] = 1.0
        column, hinges = s.columns[k], s.hinges
        for i in range(len(column)):
            column[i] = hinges[i, constraint]


@kernel
def pivot(s: State, slot: int, entering: int) -> None:
    """Hold the entering constraint in a released slot: the row replacement of appendix A.

    With u its gradient, v_j the columns of the inverse and p the slot,
    v_p becomes v_p / u'v_p, and every other v_j becomes v_j - (u'v_j / u'v_p) v_p.
    """
    if entering < len(s.cost):
        _take_variable_out(s, entering)
    else:
        express(s, s.normals[entering - len(s.cost)], s.coordinates)
    for k in range(s.counts[FREE]):
        factor = s.inverse[k, slot] / s.coordinates[slot]
        add(s.inverse[k], -factor, s.coordinates)
        s.inverse[k, slot] = factor
    s.slots[slot] = entering
    if entering < len(s.value):
        s.slot_of[entering] = slot
    else:
        s.side[entering - len(s.value)] = 0.0


@kernel
def _take_variable_out(s: State, variable: int) -> None:
    """Move a free variable's row of the inverse to `coordinates`, and close the gap."""
    last = s.counts[FREE] - 1
    k = 0
    while s.free[k] != variable:
        k += 1
    for slot in range(len(s.coordinates)):
        s.coordinates[slot] = s.inverse[k, slot]
        s.inverse[k, slot] = s.inverse[last, slot]
    target, source = s.columns[k], s.columns[last]
    for i in range(len(target)):
        target[i] = source[i]
    s.free[k] = s.free[last]
    s.counts[FREE] = last


@kernel
def rebuild(s: State) -> None:
    """Build the inverse afresh, for the constraints that are active at the current point.

    Every variable is pinned; then each active row and hinge takes the place of the pinned variable
    on which it leans most, which is Gaussian elimination with partial pivoting. Those held before
    go first, so that a degenerate vertex keeps its basis.
    """
    n, limits = len(s.cost), len(s.value)
    _recompute(s)
    # The scratch array marks the variables that a row or hinge may replace.
    replaceable, held = s.length, 0
    for j in range(n):
        inside = s.lower[j] < s.value[j] < s.upper[j]
        replaceable[j] = 1.0 if inside or s.slot_of[j] == NONE else 0.0
        if s.slots[j] >= n:
            s.queue[held] = s.slots[j]
            held += 1
        s.slots[j] = s.slot_of[j] = j
    for limit in range(n, limits):
        s.slot_of[limit] = NONE
    s.counts[FREE] = 0

    spare = int(dot(replaceable, replaceable))
    for turn in range(held + limits - n + len(s.residual)):
        constraint = s.queue[turn] if turn < held else turn - held + n
        if spare > 0 and (turn < held or _is_active(s, constraint)):
            spare -= _take_in(s, constraint, replaceable)


@kernel
def _recompute(s: State) -> None:
    n = len(s.cost)
    for limit in range(n, len(s.value)):
        if s.slot_of[limit] == NONE:
            s.value[limit] = dot(s.normals[limit - n], s.value)
    for i in range(len(s.residual)):
        s.residual[i] = dot(s.hinges[i], s.value) - s.offset[i]
        if s.side[i] == 0.0:
            s.side[i] = 1.0


@kernel
def _is_active(s: State, constraint: int) -> bool:
    """Whether a row or hinge is met and not yet held. A row that is met is put on its bound."""
    if constraint >= len(s.value):
        i = constraint - len(s.value)
        on_kink = abs(s.residual[i]) <= ON_KINK * s.sizes[RESIDUAL]
        return bool(on_kink and s.side[i] != 0.0 and s.weight[i] > 0.0)
    for bound in (s.lower[constraint], s.upper[constraint]):
        if abs(s.value[constraint] - bound) <= s.slack[constraint]:
            s.value[constraint] = bound
            return bool(s.slot_of[constraint] == NONE)
    return False


@kernel
def _take_in(s: State, constraint: int, replaceable: Floats) -> int:
    """Hold a row or hinge in place of a pinned variable. Returns how many it replaced: 1 or 0."""
    normal = s.normals[constraint - len(s.cost)]
    express(s, normal, s.coordinates)
    best, largest, size = NONE, 0.0, 0.0
    for j in range(len(normal)):
        size = max(size, abs(normal[j]) / s.metric[j])
        lean = replaceable[j] * abs(s.coordinates[j]) / s.metric[j]
        if lean > largest:
            best, largest = j, lean
    if largest <= _INDEPENDENT * size:
        return 0
    replaceable[best] = 0.0
    release(s, best)
    pivot(s, best, constraint)
    return 1
