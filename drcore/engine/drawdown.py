"""Hinges on drawdowns, by a growing relaxation that is again a canonical problem.

In a layer of drawdowns the scenarios are consecutive periods. With C[t] the sum of the first t of
its returns, matrix @ z - offset, hinge t is max(0, max over p <= t of C[p] - C[t] - threshold).

Few dates are deep in a drawdown, and few peaks precede those. The relaxation knows only some of
each. A known peak k has a variable d[k] >= 0, its own drawdown from the known peaks before it:

    d[k] >= d[k - 1] + C[peak k - 1] - C[peak k]

A known date t, whose last known peak is k, has the drawdown d[k] + C[peak k] - C[t]. That is never
more than the true one, so the relaxation's bound holds. Dates and peaks join until its optimum has
no hinge that it understates, and is therefore the true optimum.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.engine import methods
from drcore.engine.certificate import Certificate, certify
from drcore.engine.problem import NO_THRESHOLD, Hinges, PrimalDual, Problem, Unbounded, product

# Thresholds and drawdowns are measured in this many typical returns, to be of the size of weights.
_UNIT = 32.0
# A hinge that is understated by less than this share of that unit is exact but for rounding.
_ROUNDING = 1e-13
# Dates join so many times the tail at once, and at least so many.
_TAILS, _FEWEST = 3.0, 64


class Solved(NamedTuple):
    """An optimum with its proof. Its hinge duals are the worth of each period's return."""

    result: PrimalDual
    certificate: Certificate


def solve(problem: Problem, layers: Sequence[int], method: str, start: Floats | None) -> Solved:
    """The optimum where these layers, each of which has a threshold, are of drawdowns."""
    hinges, variables = problem.hinges, len(problem.cost)
    width, unit = hinges.matrix.shape[1], _UNIT * hinges.scale
    units = np.ones(variables)
    units[[index for index in hinges.thresholds if index != NO_THRESHOLD]] = unit
    sums = _sums(hinges.matrix)
    paths = [_Path(problem, layer, sums, unit) for layer in layers]
    plain = [layer for layer in range(len(hinges.thresholds)) if layer not in layers]
    base = replace(problem, cost=problem.cost * units, hinges=_flattened(problem, plain, units))
    # No drawdown is negative, so no threshold need be. Dates at a peak, as all are in cash that
    # earns interest, then stay out of the relaxation.
    lower = base.region.lower.copy()
    lower[[hinges.thresholds[layer] for layer in layers]] = 0.0
    base = replace(base, region=replace(base.region, lower=lower))
    for path in paths:
        path.begin(np.full(width, 1.0 / width) if start is None else start[:width])
    point, iterations = None if start is None else start / units, 0
    while True:
        relaxed = base
        for path in paths:
            relaxed = path.added_to(relaxed)
        if point is not None:
            point = np.concatenate([point, *(path.peak_drawdowns(point) for path in paths)])
        try:
            result = methods.solve(relaxed, method, point)
        except Unbounded as error:
            if not sum(path.grow(error.ray, ray=True) for path in paths):
                raise Unbounded(error.ray[:variables] * units) from None
            point = None
            continue
        point, iterations = result.point[:variables], iterations + result.iterations
        if not sum(path.grow(point) for path in paths):
            break

    duals, flat = np.empty_like(hinges.weights), result.hinge_duals[0]
    duals[plain] = flat[: base.hinges.weights.size].reshape(duals[plain].shape)
    for layer, path in zip(layers, paths, strict=True):
        duals[layer] = path.period_duals(result)
    row_duals = result.row_duals[: len(problem.region.rows)]
    return Solved(PrimalDual(point * units, duals, row_duals, iterations), certify(relaxed, result))


class _Path:
    """One layer's known dates and peaks. Date 0 is the start, which is a peak."""

    def __init__(self, problem: Problem, layer: int, sums: Floats, unit: float) -> None:
        hinges = problem.hinges
        self._sums, self._offsets, self._unit = sums, _sums(hinges.offsets[layer]), unit
        self._weights = np.append(0.0, hinges.weights[layer])
        self._threshold = hinges.thresholds[layer]
        self._tail = problem.cost[self._threshold]  # the weight of the hinges that are on
        self._is_date, self._is_peak = np.zeros((2, len(sums)), dtype=bool)
        self._is_peak[0] = True
        self._first_hinge = self._first_row = 0  # its place in the latest relaxation

    def begin(self, weights: Floats) -> None:
        """Know the deepest dates of a first portfolio."""
        heights = self._heights(weights)
        is_down = heights < np.maximum.accumulate(heights)
        self._admit(np.flatnonzero(is_down & (self._weights > 0.0)), heights)

    def grow(self, point: Floats, *, ray: bool = False) -> bool:
        """Know the hinges that are understated at a point, or along a ray. False if none is."""
        heights = self._heights(point, ray=ray)
        true = np.maximum.accumulate(heights) - heights
        known = np.maximum.accumulate(np.where(self._is_peak, heights, 0.0)) - heights
        counted = np.maximum(
            np.where(self._is_date, known, -np.inf), self._unit * point[self._threshold]
        )
        rounding = _ROUNDING * self._unit * np.abs(point).max()
        understated = np.flatnonzero((true > counted + rounding) & (self._weights > 0.0))
        if len(understated):
            self._admit(understated, heights)
        return len(understated) > 0

    def peak_drawdowns(self, point: Floats) -> Floats:
        """The variables d that go with a point."""
        heights = self._heights(point)[self._is_peak]
        return (np.maximum.accumulate(heights) - heights)[1:] / self._unit

    def added_to(self, problem: Problem) -> Problem:
        """With its variables, rows and hinges after the problem's own, which are in one layer."""
        peaks, dates, before = self._known()
        hinges, old, new = problem.hinges, len(problem.cost), len(peaks) - 1
        self._first_hinge, self._first_row = len(hinges.matrix), len(problem.region.rows)
        # A peak's row and a date's hinge are both the change since an earlier peak, less its d.
        ends, since = np.concatenate((peaks[1:], dates)), np.concatenate((np.arange(new), before))
        normals = np.zeros((len(ends), old + new))
        normals[:, : self._sums.shape[1]] = self._sums[ends] - self._sums[peaks[since]]
        later = np.flatnonzero(since)
        normals[later, old + since[later] - 1] = -self._unit
        np.fill_diagonal(normals[:new, old:], self._unit)
        normals[new:, self._threshold] = self._unit
        offsets = self._offsets[ends] - self._offsets[peaks[since]]

        matrix = np.zeros((len(hinges.matrix) + len(dates), old + new))
        matrix[: len(hinges.matrix), :old] = hinges.matrix
        matrix[len(hinges.matrix) :] = normals[new:]
        zeros, infinite = np.zeros(new), np.full(new, np.inf)
        region = problem.region.with_variables(zeros, infinite)
        return Problem(
            np.concatenate((problem.cost, zeros)),
            Hinges(
                matrix,
                np.append(hinges.offsets, offsets[new:])[None],
                np.append(hinges.weights, self._weights[dates])[None],
                (NO_THRESHOLD,),
            ),
            region.with_rows(normals[:new], offsets[:new], infinite),
            problem.constant,
            problem.kinks.with_variables(new),
        )

    def period_duals(self, result: PrimalDual) -> Floats:
        """Each multiplier goes to every period between its two dates."""
        peaks, dates, before = self._known()
        of_dates = result.hinge_duals[0, self._first_hinge :][: len(dates)]
        of_peaks = result.row_duals[self._first_row :][: len(peaks) - 1]
        steps = np.bincount(peaks[before], of_dates, len(self._sums)).astype(float)
        steps[dates] -= of_dates
        steps[peaks[:-1]] += of_peaks
        steps[peaks[1:]] -= of_peaks
        return np.cumsum(steps[:-1], dtype=float)

    def _known(self) -> tuple[Ints, Ints, Ints]:
        """The peaks, the dates, and for each date which peak is the last up to it."""
        peaks, dates = np.flatnonzero(self._is_peak), np.flatnonzero(self._is_date)
        return peaks, dates, np.searchsorted(peaks, dates, side="right") - 1

    def _heights(self, point: Floats, *, ray: bool = False) -> Floats:
        heights = product(self._sums, point[: self._sums.shape[1]])
        return heights if ray else heights - self._offsets

    def _admit(self, candidates: Ints, heights: Floats) -> None:
        """Know the deepest candidates, and their peaks."""
        highest = np.maximum.accumulate(heights)
        deepest = candidates[np.argsort((heights - highest)[candidates], kind="stable")]
        count = int(np.searchsorted(np.cumsum(self._weights[deepest]), _TAILS * self._tail)) + 1
        dates = deepest[: max(count, _FEWEST)]
        self._is_date[dates] = True
        _, first = np.unique(highest[dates], return_index=True)
        for date in dates[first].tolist():
            # The runner-up joins too: at an optimum the two often tie.
            self._is_peak[np.argpartition(-heights[: date + 1], 1)[:2]] = True


def _sums(values: Floats) -> Floats:
    """Running sums down the rows, after a row of zeros."""
    sums = np.zeros(
        (len(values) + 1, *values.shape[1:]), order="F" if np.isfortran(values) else "C"
    )
    np.cumsum(values, axis=0, out=sums[1:])
    return sums


def _flattened(problem: Problem, layers: list[int], units: Floats) -> Hinges:
    """Some layers as one, whose matrix has a column for every variable."""
    hinges = problem.hinges
    thresholds = tuple(hinges.thresholds[layer] for layer in layers)
    some = Hinges(hinges.matrix, hinges.offsets[layers], hinges.weights[layers], thresholds)
    matrix = np.empty((some.weights.size, len(units)))
    some.write_rows(matrix)
    matrix *= units
    return Hinges(matrix, some.offsets.reshape(1, -1), some.weights.reshape(1, -1), (NO_THRESHOLD,))
