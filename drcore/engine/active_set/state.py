"""Everything that the pivot loop knows, as one named tuple of arrays.

There are N variables, C rows and M hinges. Variables and rows are both "limits": a value between
two bounds. Constraints are numbered: variables from 0, rows from N, hinges from N + C.

A vertex is N constraints held fixed, one in each "slot". With H the matrix of their gradients, as
in the paper, column p of H^-1 is the edge that raises the constraint in slot p by one and keeps the
others. A held variable's row of H^-1 is a unit vector, so only the rows of the free variables are
stored: a few dozen, however many assets there are.

A variable may also be held strictly between its bounds. It is then "pinned", and may leave in
either direction. That is how unbounded variables start, and how any point serves as a warm start.

Kernels get the state by reference. Long loops first name the arrays that they use, or the compiler
would reload them at every turn and not vectorise.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.compiled import allocator, kernel

NONE = -1

# Entries of State.counts.
FREE, PIVOTS, ZOOMED, SEED = range(4)
# Entries of State.sizes: the typical residual, slope per unit of edge length, and curvature.
RESIDUAL, SLOPE, CURVATURE = 0, 1, 2

# A limit may be exceeded by this much, relative to the size of the point and of the row.
FEASIBILITY = 1e-10
# Nearly constant columns, such as cash, are measured as this share of the typical column.
_METRIC_FLOOR = 0.1


class Dense(NamedTuple):
    """A problem with its hinges written out as one matrix, and room for the answer."""

    cost: Floats
    normals: Floats
    offset: Floats
    weight: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    break_point: Floats
    break_slope: Floats
    break_row: Ints
    point: Floats
    hinge_duals: Floats
    row_duals: Floats


class State(NamedTuple):
    """The problem, the current vertex and scratch space."""

    cost: Floats  # N
    normals: Floats  # (C + M) x N: the gradients of the rows, then of the hinges
    hinges: Floats  # the last M of them
    weight: Floats  # M
    offset: Floats  # M
    lower: Floats  # N + C
    upper: Floats  # N + C; for a variable, these two are the ends of its present segment
    outer_lower: Floats  # N: the variables' own bounds
    outer_upper: Floats

    break_point: Floats  # T x N, for T terms slope * |z - point|
    break_slope: Floats  # T x N
    break_side: Floats  # T x N: +1 where the variable's segment lies above the point, else -1
    break_row: Ints  # T: the row that each term adds to, or NONE for the objective

    metric: Floats  # N: how far the residuals move with each variable; edge lengths use it
    reach: Floats  # N + C: the most that a limit can move along an edge of length one
    slack: Floats  # N + C: the tolerated excess over a limit
    sizes: Floats
    counts: Ints

    value: Floats  # N + C: the point, then the rows' values
    residual: Floats  # M
    side: Floats  # M: +1 off, -1 on, 0 held or weightless. Remembered where the residual is zero.
    gradient: Floats  # N: the paper's -t, which leaves out the held hinges

    slots: Ints  # N: the constraint in each slot
    slot_of: Ints  # N + C: the slot of each limit, or NONE
    free: Ints  # the variables that are not held
    inverse: Floats  # their rows of H^-1
    columns: Floats  # their columns of the hinge matrix, stored contiguously

    multiplier: Floats  # N: the slope of each slot's edge
    length: Floats  # N: the squared length of each slot's edge
    coordinates: Floats  # N: an entering gradient, times H^-1
    direction: Floats  # the chosen edge, for each free variable
    limit_rate: Floats  # N + C: how fast each limit moves along it
    rate: Floats  # M: how fast each residual does
    distance: Floats  # M: the step at which each hinge is met
    queue: Ints  # scratch list of constraints

    # The true problem, set aside while the method has zoomed in on a degenerate vertex.
    true_value: Floats
    true_lower: Floats
    true_upper: Floats
    true_offset: Floats
    true_residual: Floats
    true_break_point: Floats


@allocator
def new_state(
    cost: Floats,
    normals: Floats,
    weight: Floats,
    offset: Floats,
    break_slope: Floats,
    break_row: Ints,
) -> State:
    """Room for a problem. Pages of the two large arrays are touched only as variables come free."""
    n, m = len(cost), len(weight)
    limits = n + len(normals) - m
    state = State(
        cost=np.empty(n),
        normals=normals,
        hinges=normals[limits - n :],
        weight=weight,
        offset=np.empty(m),
        lower=np.empty(limits),
        upper=np.empty(limits),
        outer_lower=np.empty(n),
        outer_upper=np.empty(n),
        break_point=np.empty((len(break_row), n)),
        break_slope=break_slope,
        break_side=np.empty((len(break_row), n)),
        break_row=break_row,
        metric=np.empty(n),
        reach=np.empty(limits),
        slack=np.empty(limits),
        sizes=np.empty(3),
        counts=np.empty(4, np.int64),
        value=np.empty(limits),
        residual=np.empty(m),
        side=np.empty(m),
        gradient=np.empty(n),
        slots=np.empty(n, np.int64),
        slot_of=np.empty(limits, np.int64),
        free=np.empty(n, np.int64),
        inverse=np.empty((n, n)),
        columns=np.empty((n, m)),
        multiplier=np.empty(n),
        length=np.empty(n),
        coordinates=np.empty(n),
        direction=np.empty(n),
        limit_rate=np.empty(limits),
        rate=np.empty(m),
        distance=np.empty(m),
        queue=np.empty(max(m, n), np.int64),
        true_value=np.empty(limits),
        true_lower=np.empty(limits),
        true_upper=np.empty(limits),
        true_offset=np.empty(m),
        true_residual=np.empty(m),
        true_break_point=np.empty((len(break_row), n)),
    )
    state.counts[FREE] = state.counts[PIVOTS] = state.counts[ZOOMED] = 0
    state.counts[SEED] = 1
    for j in range(n):
        state.cost[j] = cost[j]
    for i in range(m):
        state.offset[i] = offset[i]
        state.side[i] = 1.0
    return state


@kernel
def place(
    s: State, point: Floats, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats
) -> None:
    """Set the limits, and hold every variable where the point has it, or at its nearest bound."""
    n = len(point)
    for j in range(n):
        s.outer_lower[j], s.outer_upper[j] = lower[j], upper[j]
        s.value[j] = min(max(point[j], lower[j]), upper[j])
        s.slots[j] = s.slot_of[j] = j
    for row in range(len(row_lower)):
        s.lower[n + row], s.upper[n + row] = row_lower[row], row_upper[row]
        s.slot_of[n + row], s.value[n + row] = NONE, 0.0


@kernel
def dot(left: Floats, right: Floats) -> float:
    """left'right, over the length of the left."""
    total = 0.0
    for j in range(len(left)):
        total += left[j] * right[j]
    return total


@kernel
def add(target: Floats, factor: float, source: Floats) -> None:
    """target += factor * source."""
    for j in range(len(target)):
        target[j] += factor * source[j]


@kernel
def fill(target: Floats, value: float) -> None:
    """target[:] = value."""
    for j in range(len(target)):
        target[j] = value


@kernel
def measure_columns(s: State, width: int) -> float:
    """Set the metric, and return the typical size of the first `width` columns of the hinges."""
    metric, hinges = s.metric, s.hinges
    fill(metric, 0.0)
    for i in range(len(hinges)):
        row = hinges[i]
        for j in range(len(row)):
            metric[j] += abs(row[j])
    count = max(len(s.hinges), 1)
    typical = 0.0
    for j in range(width):
        typical += s.metric[j] / (count * width)
    if typical == 0.0:
        typical = 1.0
    for j in range(len(s.metric)):
        s.metric[j] = max(s.metric[j] / count, _METRIC_FLOOR * typical)
    return typical


@kernel
def set_tolerances(s: State, typical: float) -> None:
    """Make every tolerance relative to the data, so that the units of the problem do not matter."""
    n = len(s.cost)
    size, slope = 1.0, 0.0
    for j in range(n):
        s.reach[j] = 1.0 / s.metric[j]
        s.slack[j] = FEASIBILITY
        size = max(size, abs(s.value[j]))
        slope = max(slope, abs(s.cost[j]) / s.metric[j])
    for limit in range(n, len(s.value)):
        largest = reach = 0.0
        for j in range(n):
            largest = max(largest, abs(s.normals[limit - n, j]))
            reach += (s.normals[limit - n, j] * s.reach[j]) ** 2
        if largest == 0.0:
            largest = reach = 1.0
        s.reach[limit] = np.sqrt(reach)
        s.slack[limit] = FEASIBILITY * largest
        size = max(size, max(s.lower[limit], -s.upper[limit]) / largest)
    for limit in range(len(s.value)):
        s.slack[limit] *= size
    for i in range(len(s.weight)):
        slope += s.weight[i]
    s.sizes[RESIDUAL] = typical * size
    s.sizes[SLOPE] = slope
    s.sizes[CURVATURE] = slope / (typical * size)
