"""The pivot loop: the paper's algorithm 1, with long steps and a way out of degenerate vertices."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.by_reference import by_reference
from drcore.compiled import entry, kernel
from drcore.engine.active_set.basis import ON_KINK, pivot, rebuild, release
from drcore.engine.active_set.pricing import Edge, aim_at_feasibility, price, take_sides
from drcore.engine.active_set.state import (
    FREE,
    NONE,
    PIVOTS,
    RESIDUAL,
    State,
    measure_columns,
    new_state,
    place,
    set_tolerances,
)
from drcore.engine.active_set.step import (
    Step,
    advance,
    cross,
    find_limit,
    locate_kinks,
    long_step,
    short_step,
    trace,
)
from drcore.engine.active_set.upkeep import has_drifted, settle, shift_kinks

# Compiled code returns these; the caller turns them into a result or an error.
OPTIMAL, INFEASIBLE, UNBOUNDED, OUT_OF_PIVOTS, _STALLED, _STALE = range(6)

# Sizes of the successive shifts of the kinks, relative to the typical residual.
_SHIFTS = (1e-7, 1e-8, 1e-9)
# Pivots in a row without progress before the kinks are shifted.
_PATIENCE = 6
# Pivots between rebuilds of the inverse, beyond one for each variable.
_REBUILD_AFTER = 300


class Rules(NamedTuple):
    """How to pivot."""

    long_steps: bool
    max_pivots: int
    iterates: Floats  # row k receives the point after k pivots, as far as there are rows


@entry("vector matrix vector vector int vector vector vector vector out_vector "
       "out_vector out_vector bool int out_matrix")  # fmt: skip
def minimize(
    cost: Floats,
    normals: Floats,
    offset: Floats,
    weight: Floats,
    width: int,
    lower: Floats,
    upper: Floats,
    row_lower: Floats,
    row_upper: Floats,
    point: Floats,
    hinge_duals: Floats,
    row_duals: Floats,
    long_steps: bool,
    max_pivots: int,
    iterates: Floats,
) -> tuple[int, int]:
    """Solve a dense problem from `point`, in place. Returns the outcome and the pivots made.

    An unbounded problem leaves its ray in `point`.
    """
    state = new_state(cost, normals, weight, offset)
    s = by_reference(state)
    place(s, point, lower, upper, row_lower, row_upper)
    set_tolerances(s, measure_columns(s, width))
    rules = Rules(long_steps, max_pivots, iterates)

    # Descend until the true problem is solved by an inverse that can be trusted.
    shifts, shifted, stale = 0, False, True
    rebuilt_at = s.counts[PIVOTS]
    while True:
        if stale:
            rebuild(s)
            rebuilt_at = s.counts[PIVOTS]
        settle(s)
        outcome = _descend(s, rules, shifts < len(_SHIFTS) and not shifted)
        stale = outcome == _STALE
        if outcome == _STALLED:
            shift_kinks(s, offset, _SHIFTS[shifts])
            shifts, shifted = shifts + 1, True
        elif outcome == OPTIMAL and shifted:
            shift_kinks(s, offset, 0.0)
            shifted = False
        elif outcome == OPTIMAL and s.counts[PIVOTS] > rebuilt_at and has_drifted(s):
            stale = True
        elif not stale:
            break

    for j in range(len(point)):
        within = min(max(s.value[j], lower[j]), upper[j])
        point[j] = s.limit_rate[j] if outcome == UNBOUNDED else within
    _read_duals(s, hinge_duals, row_duals, outcome == INFEASIBLE)
    return outcome, state.counts[PIVOTS]  # through `state`, which keeps its arrays alive until here


@kernel
def _descend(s: State, rules: Rules, may_shift: bool) -> int:
    """Pivot from vertex to vertex: in phase 1 towards the region, then towards the optimum.

    Where shifting the kinks is no longer an option, a long stall switches to Bland's rule, short
    steps and smallest indices, until the point moves. That rule cannot cycle, so the loop ends.
    """
    n = len(s.cost)
    feasible, stalled, began = False, 0, s.counts[PIVOTS]
    while s.counts[PIVOTS] < rules.max_pivots:
        if not feasible and not aim_at_feasibility(s):
            feasible, stalled = True, 0
            take_sides(s)
        _record(s, rules.iterates)
        if feasible and may_shift and stalled >= _PATIENCE:
            return _STALLED
        if stalled == 0 and s.counts[PIVOTS] - began > _REBUILD_AFTER + n:
            return _STALE
        bland = stalled > _REBUILD_AFTER + 2 * n

        edge = price(s, feasible, bland)
        if edge.slot == NONE:
            return OPTIMAL if feasible else INFEASIBLE
        _leave(s, edge)
        step = find_limit(s, edge, bland)
        if feasible:
            ahead = locate_kinks(s, edge)
            long = rules.long_steps and not bland
            step = long_step(s, edge, step, ahead) if long else short_step(s, step)
        if step.entering == NONE:
            return UNBOUNDED if feasible else INFEASIBLE
        _arrive(s, edge, step)
        stalled = 0 if step.size * edge.length > ON_KINK * s.sizes[RESIDUAL] else stalled + 1
    return OUT_OF_PIVOTS


@kernel
def _leave(s: State, edge: Edge) -> None:
    """Release the edge's constraint, and trace the edge."""
    hinge = s.slots[edge.slot] - len(s.value)
    if hinge >= 0:
        s.side[hinge] = 1.0
        if edge.sense < 0.0:
            cross(s, hinge)
    release(s, edge.slot)
    for k in range(s.counts[FREE]):
        s.direction[k] = edge.sense * s.inverse[k, edge.slot]
    trace(s)


@kernel
def _arrive(s: State, edge: Edge, step: Step) -> None:
    """Step 3: take the step, and hold the constraint that ends it."""
    advance(s, step.size)
    hinge = step.entering - len(s.value)
    if hinge < 0:
        s.value[step.entering] = step.bound
    elif s.side[hinge] < 0.0:
        cross(s, hinge)
    pivot(s, edge.slot, step.entering)
    s.counts[PIVOTS] += 1


@kernel
def _record(s: State, iterates: Floats) -> None:
    if s.counts[PIVOTS] < len(iterates):
        for j in range(len(s.cost)):
            iterates[s.counts[PIVOTS], j] = s.value[j]


@kernel
def _read_duals(s: State, hinge_duals: Floats, row_duals: Floats, infeasible: bool) -> None:
    """The multipliers of the optimum or, after a failed phase 1, of the rows that conflict."""
    n, limits = len(s.cost), len(s.value)
    for i in range(len(hinge_duals)):
        hinge_duals[i] = s.weight[i] if s.side[i] < 0.0 else 0.0
    for limit in range(n, limits):
        excess = s.value[limit] - min(max(s.value[limit], s.lower[limit]), s.upper[limit])
        violated = infeasible and abs(excess) > s.slack[limit]
        row_duals[limit - n] = -np.sign(excess) / s.reach[limit] if violated else 0.0
    for slot in range(n):
        held = s.slots[slot]
        if n <= held < limits:
            row_duals[held - n] = s.multiplier[slot]
        elif 0 <= held - limits < len(hinge_duals):
            hinge_duals[held - limits] = s.multiplier[slot]
