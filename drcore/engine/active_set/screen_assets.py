"""Exact screening of assets.

An optimum has a few dozen assets off their bounds and breakpoints, however many there are. So most
rest where they start, out of the problem, until the multipliers of a smaller optimum show that
moving one of them would pay.
"""

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.by_reference import by_reference
from drcore.compiled import allocator, entry, kernel
from drcore.engine.active_set import loop
from drcore.engine.active_set.heap import heapify, pop_least
from drcore.engine.active_set.pricing import OPTIMALITY
from drcore.engine.active_set.state import NONE, add, dot, fill
from drcore.engine.active_set.working_set import (
    Whole,
    new_dense,
    write_hinges,
    write_rows,
    write_variables,
)


@entry("vector matrix indices matrix matrix indices vector vector matrix vector vector matrix "
       "matrix indices out_vector out_vector out_matrix out_vector float int bool out_vector "
       "out_matrix")  # fmt: skip
def minimize(
    cost: Floats,
    matrix: Floats,
    scenarios: Ints,
    offsets: Floats,
    weights: Floats,
    thresholds: Ints,
    lower: Floats,
    upper: Floats,
    rows: Floats,
    row_lower: Floats,
    row_upper: Floats,
    break_point: Floats,
    break_slope: Floats,
    break_row: Ints,
    point: Floats,
    chosen: Floats,
    hinge_duals: Floats,
    row_duals: Floats,
    scale: float,
    batch: int,
    long_steps: bool,
    max_pivots: Floats,
    iterates: Floats,
) -> tuple[int, int]:
    """Solve from `point`, in place. Returns the outcome and the pivots made.

    `chosen` is 1 for each variable in play. If there is none, the start decides which are. At
    least `batch` join at a time. An unbounded problem leaves its ray in `point`.
    """
    whole = Whole(
        cost, matrix, scenarios, offsets, weights, thresholds, lower, upper,
        rows, row_lower, row_upper, break_point, break_slope, break_row,
    )  # fmt: skip
    p, rules = by_reference(whole), loop.PivotRules(long_steps, max_pivots, iterates)
    slopes, queue = np.empty(len(cost)), np.empty(len(cost), np.int64)
    flat = _flat_slope(p, scale)
    if dot(chosen, chosen) == 0.0:
        _choose_free(p, point, chosen)
        _first_slopes(p, point, hinge_duals, slopes)
        fill(row_duals, 0.0)
        _steepest(p, point, row_duals, 1.0, slopes)
        _admit(chosen, slopes, np.inf, batch, queue)
    pivots = 0
    while True:
        outcome, spent = _solve_chosen(p, chosen, rules, point, hinge_duals, row_duals)
        pivots += spent
        all_in_play = dot(chosen, chosen) == len(whole.cost)
        if all_in_play or outcome == loop.UNBOUNDED or outcome == loop.OUT_OF_PIVOTS:
            return outcome, pivots
        feasible = 1.0 if outcome == loop.OPTIMAL else 0.0
        _gradient(p, hinge_duals, feasible, slopes)
        _steepest(p, point, row_duals, feasible, slopes)
        if not _admit(chosen, slopes, -feasible * flat, batch, queue):
            return outcome, pivots


@allocator
def _solve_chosen(
    p: Whole,
    chosen: Floats,
    rules: loop.PivotRules,
    point: Floats,
    hinge_duals: Floats,
    row_duals: Floats,
) -> tuple[int, int]:
    """Solve for the chosen variables, while the others rest."""
    among, resting = np.empty(int(dot(chosen, chosen)), np.int64), np.empty(len(point))
    k = 0
    for j in range(len(point)):
        resting[j] = 0.0 if chosen[j] else point[j]
        if chosen[j]:
            among[k], k = j, k + 1
    dense = new_dense(p, len(among))
    d = by_reference(dense)
    write_variables(p, d, among, point)
    write_rows(p, d, among, resting)
    write_hinges(p, d, among, resting)
    outcome, pivots = loop.minimize(d, p.matrix.shape[1] - len(point) + len(among), rules)

    if outcome == loop.UNBOUNDED:
        fill(point, 0.0)
    for k in range(len(among)):
        point[among[k]] = d.point[k]
    for layer in range(len(hinge_duals)):
        for i in range(len(p.scenarios)):
            hinge_duals[layer, i] = d.hinge_duals[layer * len(p.scenarios) + i]
    for row in range(len(row_duals)):
        row_duals[row] = dense.row_duals[row]  # `dense` keeps its arrays alive until here
    return outcome, pivots


@kernel
def _flat_slope(p: Whole, scale: float) -> float:
    """A slope this small is rounding error."""
    mass = steepest = 0.0
    for layer in range(len(p.weights)):
        for i in range(len(p.scenarios)):
            mass += p.weights[layer, i]
    for j in range(p.matrix.shape[1]):
        steepest = max(steepest, abs(p.cost[j]))
    return OPTIMALITY * (mass * scale + steepest)


@kernel
def _choose_free(p: Whole, point: Floats, chosen: Floats) -> None:
    """Bring the point within its bounds, and choose all but the assets on a bound or breakpoint."""
    for j in range(len(point)):
        point[j] = min(max(point[j], p.lower[j]), p.upper[j])
        free = p.lower[j] < point[j] < p.upper[j]
        for term in range(len(p.break_row)):
            free = free and (p.break_point[term, j] != point[j] or p.break_slope[term, j] == 0.0)
        chosen[j] = 1.0 if free or j >= p.matrix.shape[1] else 0.0


@kernel
def _first_slopes(p: Whole, point: Floats, hinge_duals: Floats, slopes: Floats) -> None:
    """The gradient at the start or, if that holds nothing, at equal weights; less its mean.

    The mean stands in for the budget's multiplier, which is not known yet.
    """
    width, gross = p.matrix.shape[1], 0.0
    for j in range(width):
        gross += abs(point[j])
    for j in range(width):
        slopes[j] = point[j] if gross else 1.0 / width
    for i in range(len(p.scenarios)):
        earned = dot(p.matrix[p.scenarios[i]], slopes)
        for layer in range(len(p.thresholds)):
            threshold = 0.0 if p.thresholds[layer] == NONE else point[p.thresholds[layer]]
            on = earned + threshold < p.offsets[layer, i]
            hinge_duals[layer, i] = p.weights[layer, i] if on else 0.0
    _gradient(p, hinge_duals, 1.0, slopes)
    mean = 0.0
    for j in range(width):
        mean += slopes[j] * (abs(point[j]) / gross if gross else 1.0 / width)
    for j in range(width):
        slopes[j] -= mean


@kernel
def _gradient(p: Whole, hinge_duals: Floats, feasible: float, slopes: Floats) -> None:
    """The objective's slope in each asset. It does not count while the rows are in conflict."""
    assets = slopes[: p.matrix.shape[1]]
    for j in range(len(slopes)):
        slopes[j] = feasible * p.cost[j]
    for i in range(len(p.scenarios) if feasible else 0):
        dual = 0.0
        for layer in range(len(hinge_duals)):
            dual += hinge_duals[layer, i]
        if dual:
            add(assets, -dual, p.matrix[p.scenarios[i]])


@kernel
def _steepest(p: Whole, point: Floats, row_duals: Floats, feasible: float, slopes: Floats) -> None:
    """Turn the gradient into each variable's slope in the better direction in which it can move."""
    for row in range(len(p.rows)):
        add(slopes, -row_duals[row], p.rows[row])
    for j in range(len(point)):
        up, down = slopes[j], -slopes[j]
        for term in range(len(p.break_row)):
            worth = feasible if p.break_row[term] == NONE else -row_duals[p.break_row[term]]
            slope, at = worth * p.break_slope[term, j], p.break_point[term, j]
            up += slope if point[j] >= at else -slope
            down += slope if point[j] <= at else -slope
        slopes[j] = min(
            up if point[j] < p.upper[j] else np.inf, down if point[j] > p.lower[j] else np.inf
        )


@kernel
def _admit(chosen: Floats, slopes: Floats, below: float, batch: int, queue: Ints) -> bool:
    """Choose a batch of the variables whose slopes are lowest. False if none is low enough.

    The batch is at least half of those chosen already, which keeps the rounds few.
    """
    count = 0
    for j in range(len(chosen)):
        if not chosen[j] and slopes[j] < below:
            queue[count], count = j, count + 1
    heapify(queue, slopes, count)
    for taken in range(min(count, max(batch, int(dot(chosen, chosen)) // 2))):
        chosen[pop_least(queue, slopes, count - taken)] = 1.0
    return count > 0
