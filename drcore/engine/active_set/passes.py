"""Passes over all scenarios, which set the time of a large problem."""

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.compiled import entry
from drcore.engine.active_set.state import NONE, add, dot
from drcore.engine.problem import Hinges


def sides(hinges: Hinges, point: Floats) -> tuple[Floats, Floats]:
    """The residuals, and the sum of weight * g over the hinges that are on."""
    if not hinges.matrix.flags.c_contiguous:
        residuals = hinges.residuals(point)
        return residuals, hinges.combine(hinges.weights * (residuals < 0.0), len(point))
    residuals, pull = np.empty(hinges.offsets.shape), np.zeros(len(point))
    thresholds = np.array(hinges.thresholds, np.int64)
    _sides(hinges.matrix, hinges.offsets, hinges.weights, thresholds, point, residuals, pull)
    return residuals, pull


@entry("matrix matrix matrix indices vector out_matrix out_vector")
def _sides(
    matrix: Floats,
    offsets: Floats,
    weights: Floats,
    thresholds: Ints,
    point: Floats,
    residuals: Floats,
    pull: Floats,
) -> None:
    """Both in one pass, while each row is in the cache."""
    assets = pull[: matrix.shape[1]]
    for i in range(len(matrix)):
        earned, weight = dot(matrix[i], point), 0.0
        for layer, threshold in enumerate(thresholds):
            residual = earned - offsets[layer, i] + (0.0 if threshold == NONE else point[threshold])
            residuals[layer, i] = residual
            if residual < 0.0:
                weight += weights[layer, i]
                if threshold != NONE:
                    pull[threshold] += weights[layer, i]
        if weight:
            add(assets, weight, matrix[i])
