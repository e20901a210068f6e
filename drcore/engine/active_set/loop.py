"""The pivot loop: the paper's algorithm 1, with long steps and a way out of degenerate vertices."""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.by_reference import by_reference
from drcore.compiled import allocator, kernel
from drcore.engine.active_set.basis import ON_KINK, pivot, rebuild, release
from drcore.engine.active_set.breakpoints import take_segments
from drcore.engine.active_set.degeneracy import zoom_in, zoom_out
from drcore.engine.active_set.pricing import Edge, aim_at_feasibility, price, take_sides
from drcore.engine.active_set.stability import has_drifted, settle
from drcore.engine.active_set.state import (
    FREE,
    NONE,
    PIVOTS,
    RESIDUAL,
    ZOOMED,
    Dense,
    State,
    dot,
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

# Compiled code returns these; the caller turns them into a result or an error.
OPTIMAL, INFEASIBLE, UNBOUNDED, OUT_OF_PIVOTS, _STALE = range(5)

# Pivots in a row without progress before the method zooms in on the vertex.
_PATIENCE = 4
# A variable within this share of its slack from a bound is on it. Dust would become tiny trades.
_DUST = 1e-3
# Pivots between rebuilds of the inverse, beyond one for each variable.
_REBUILD_AFTER = 300


class PivotRules(NamedTuple):
    """How to pivot."""

    long_steps: bool
    max_pivots: Floats  # one number, which another thread may lower to end the solve
    iterates: Floats  # row k receives the point after k pivots, as far as there are rows


@allocator
def minimize(d: Dense, width: int, rules: PivotRules) -> tuple[int, int]:
    """Solve from `d.point`, in place. Returns the outcome and the pivots made.

    The first `width` variables are assets. An unbounded problem leaves its ray in `d.point`.
    """
    state = new_state(d.cost, d.normals, d.weight, d.offset, d.break_slope, d.break_row)
    s = by_reference(state)
    place(s, d.point, d.lower, d.upper, d.row_lower, d.row_upper)
    take_segments(s, d.break_point)
    set_tolerances(s, measure_columns(s, width))

    # Descend until the problem is solved by an inverse that can be trusted.
    outcome = _STALE
    while outcome == _STALE:
        rebuild(s)
        settle(s)
        rebuilt_at = s.counts[PIVOTS]
        outcome = _descend(s, rules)
        if outcome == OPTIMAL and s.counts[PIVOTS] > rebuilt_at and has_drifted(s):
            outcome = _STALE
    if s.counts[ZOOMED]:
        zoom_out(s)

    for j in range(len(d.point)):
        d.point[j] = s.limit_rate[j] if outcome == UNBOUNDED else _within_bounds(s, j)
    _read_duals(s, d.hinge_duals, d.row_duals, outcome == INFEASIBLE)
    return outcome, state.counts[PIVOTS]  # through `state`, which keeps its arrays alive until here


@kernel
def _descend(s: State, rules: PivotRules) -> int:
    """Pivot from vertex to vertex: in phase 1 towards the region, then towards the optimum.

    A stall in phase 2 is resolved by zooming in. One in phase 1, which has no kinks, or among the
    local problem's random distances switches to Bland's rule of short steps and smallest indices.
    """
    n = len(s.cost)
    feasible, stalled, began = False, 0, s.counts[PIVOTS]
    while s.counts[PIVOTS] < rules.max_pivots[0]:
        if not feasible and not aim_at_feasibility(s):
            feasible, stalled = True, 0
            take_sides(s)
        _record(s, rules.iterates)
        if stalled == 0 and s.counts[PIVOTS] - began > _REBUILD_AFTER + n:
            return _STALE
        if feasible and stalled >= _PATIENCE and not s.counts[ZOOMED]:
            zoom_in(s)
            stalled = 0
        bland = stalled > _REBUILD_AFTER + 2 * n

        edge = price(s, feasible, bland)
        if edge.slot == NONE:
            return OPTIMAL if feasible else INFEASIBLE
        _leave(s, edge)
        step = _find_step(s, edge, rules, feasible, bland)
        if step.entering == NONE and s.counts[ZOOMED]:
            zoom_out(s)
            edge = Edge(edge.slot, edge.sense, dot(s.gradient, s.limit_rate), edge.length)
            step = _find_step(s, edge, rules, feasible, bland)
        if step.entering == NONE:
            return UNBOUNDED if feasible else INFEASIBLE
        _arrive(s, edge, step)
        stalled = 0 if step.size * edge.length > ON_KINK * s.sizes[RESIDUAL] else stalled + 1
    return OUT_OF_PIVOTS


@kernel
def _find_step(s: State, edge: Edge, rules: PivotRules, feasible: bool, bland: bool) -> Step:
    """Step 2: the limit or the kink at which the edge stops descending."""
    blocked = find_limit(s, edge, bland)
    if not feasible:
        return blocked
    ahead = locate_kinks(s, edge)
    if (rules.long_steps or s.counts[ZOOMED]) and not bland:
        return long_step(s, edge, blocked, ahead)
    return short_step(s, blocked)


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
            iterates[s.counts[PIVOTS], j] = s.true_value[j] if s.counts[ZOOMED] else s.value[j]


@kernel
def _within_bounds(s: State, variable: int) -> float:
    value, dust = s.value[variable], _DUST * s.slack[variable]
    if value <= s.lower[variable] + dust:
        return float(s.lower[variable])
    return float(s.upper[variable] if value >= s.upper[variable] - dust else value)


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
