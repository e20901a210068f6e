"""Guarding the pivot loop against rounding error."""

from drcore.compiled import kernel
from drcore.engine.active_set.state import (
    FREE,
    NONE,
    RESIDUAL,
    SLOPE,
    State,
    add,
    dot,
)
from drcore.engine.active_set.step import advance, trace

# Relative error in the vertex or its multipliers beyond which the inverse is rebuilt.
_DRIFT = 1e-12


@kernel
def settle(s: State) -> None:
    """Move the free variables so that every held row and hinge is met exactly."""
    n = len(s.cost)
    error = s.coordinates
    for slot in range(n):
        error[slot] = _error(s, s.slots[slot]) if s.slots[slot] >= n else 0.0
    for k in range(s.counts[FREE]):
        s.direction[k] = dot(error, s.inverse[k])
    trace(s)
    advance(s, 1.0)
    for limit in range(n, len(s.value)):
        if s.slot_of[limit] == NONE:
            s.value[limit] = dot(s.normals[limit - n], s.value)


@kernel
def has_drifted(s: State) -> bool:
    """Whether the vertex or its multipliers no longer solve their equations."""
    n = len(s.cost)
    unexplained = s.coordinates
    for j in range(n):
        unexplained[j] = s.gradient[j]
    for slot in range(n):
        held = s.slots[slot]
        if held >= n:
            reach = s.reach[held] if held < len(s.value) else 1.0
            if abs(_error(s, held)) > _DRIFT * reach * s.sizes[RESIDUAL]:
                return True
            add(unexplained, -s.multiplier[slot], s.normals[held - n])
    worst = 0.0
    for k in range(s.counts[FREE]):
        worst = max(worst, abs(unexplained[s.free[k]]) / s.metric[s.free[k]])
    return bool(worst > _DRIFT * s.sizes[SLOPE])


@kernel
def _error(s: State, held: int) -> float:
    limits = len(s.value)
    target = s.value[held] if held < limits else s.offset[held - limits]
    return float(target - dot(s.normals[held - len(s.cost)], s.value))
