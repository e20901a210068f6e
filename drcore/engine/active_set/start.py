"""Where a solve begins when there is no earlier optimum. It affects only the speed."""

import numpy as np

from drcore.arrays import Floats
from drcore.engine.kinks import OBJECTIVE
from drcore.engine.problem import Problem

# Added to the diagonal of the second moments, relative to its mean, since cash and twins make
# them singular.
_RIDGE = 1e-4


def cold_start(problem: Problem) -> Floats:
    """The holdings under a turnover limit, least squares if all may be short, and otherwise zero.

    Each of the first two saves about half the pivots.
    """
    kinks, (count, width) = problem.kinks, problem.hinges.matrix.shape
    point = np.zeros(len(problem.cost))
    if len(kinks):
        for term, row in enumerate(kinks.rows.tolist()):
            if row != OBJECTIVE and kinks.points[term].any():
                point = kinks.points[term]
    elif count > width and problem.region.lower[0] < 0.0 > problem.region.lower[:width].max():
        point[:width] = _least_squares(problem)
    return point


def _least_squares(problem: Problem) -> Floats | float:
    """The weights with the least mean squared return, of those that meet the first row's floor."""
    matrix, region = problem.hinges.matrix, problem.region
    if not len(region.rows) or region.row_lower[0] <= 0.0:
        return 0.0
    moments, row = matrix.T @ matrix, region.rows[0, : matrix.shape[1]]
    if not (size := moments.trace() / len(moments)) or not row.any():
        return 0.0
    moments.flat[:: len(moments) + 1] += _RIDGE * size
    weights: Floats = np.asarray(np.linalg.solve(moments, row), dtype=float)
    return weights * float(region.row_lower[0] / (row @ weights))
