"""The part of a problem that the pivot loop sees: some scenarios, and some variables.

The other variables rest where they are, and so only shift the offsets and the rows' limits.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.compiled import allocator, kernel
from drcore.engine.active_set.state import NONE, Dense, dot


class Whole(NamedTuple):
    """The arrays of a `Problem`, with the scenarios that are in play."""

    cost: Floats
    matrix: Floats
    scenarios: Ints  # K rows of the matrix
    offsets: Floats  # layers x K
    weights: Floats  # layers x K
    thresholds: Ints
    lower: Floats
    upper: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats
    break_point: Floats
    break_slope: Floats
    break_row: Ints


@allocator
def new_dense(p: Whole, n: int) -> Dense:
    """Room for the problem in n variables."""
    rows, hinges, terms = len(p.rows), len(p.thresholds) * len(p.scenarios), len(p.break_row)
    return Dense(
        cost=np.empty(n),
        normals=np.empty((rows + hinges, n)),
        offset=np.empty(hinges),
        weight=np.empty(hinges),
        lower=np.empty(n),
        upper=np.empty(n),
        row_lower=np.empty(rows),
        row_upper=np.empty(rows),
        break_point=np.empty((terms, n)),
        break_slope=np.empty((terms, n)),
        break_row=p.break_row,
        point=np.empty(n),
        hinge_duals=np.empty(hinges),
        row_duals=np.empty(rows),
    )


@kernel
def write_variables(p: Whole, d: Dense, among: Ints, point: Floats) -> None:
    """Copy what belongs to the variables `among`."""
    for k in range(len(among)):
        j = among[k]
        d.cost[k], d.point[k] = p.cost[j], point[j]
        d.lower[k], d.upper[k] = p.lower[j], p.upper[j]
        for term in range(len(p.break_row)):
            d.break_point[term, k] = p.break_point[term, j]
            d.break_slope[term, k] = p.break_slope[term, j]


@kernel
def write_rows(p: Whole, d: Dense, among: Ints, resting: Floats) -> None:
    """Copy the rows, less what the resting variables use of their limits."""
    for row in range(len(p.rows)):
        for k in range(len(among)):
            d.normals[row, k] = p.rows[row, among[k]]
        used = dot(p.rows[row], resting)
        d.row_lower[row], d.row_upper[row] = p.row_lower[row] - used, p.row_upper[row] - used
    for term in range(len(p.break_row)):
        used, k = 0.0, 0
        for j in range(len(resting) if p.break_row[term] != NONE else 0):
            if k < len(among) and among[k] == j:
                k += 1
            else:
                used += p.break_slope[term, j] * abs(resting[j] - p.break_point[term, j])
        if used:
            d.row_upper[p.break_row[term]] -= used


@kernel
def write_hinges(p: Whole, d: Dense, among: Ints, resting: Floats) -> None:
    """Write each hinge's gradient below the rows, and move its offset by the resting variables."""
    count, left_out = len(p.scenarios), len(resting) - len(among)
    width, any_resting = p.matrix.shape[1] - left_out, dot(resting, resting) > 0.0
    for i in range(count):
        returns = p.matrix[p.scenarios[i]]
        earned = dot(returns, resting) if any_resting else 0.0
        for layer in range(len(p.thresholds)):
            hinge = layer * count + i
            d.offset[hinge], d.weight[hinge] = p.offsets[layer, i] - earned, p.weights[layer, i]
            normal = d.normals[len(p.rows) + hinge]
            for k in range(width):
                normal[k] = returns[np.uintp(among[k])]  # unsigned, so never from the end
            for k in range(width, len(among)):
                normal[k] = 1.0 if among[k] == p.thresholds[layer] else 0.0
