"""The canonical problem, to which every piecewise-linear model reduces.

    minimise    constant + cost'z + sum over hinges of  weight * max(0, offset - g'z)
    subject to  lower <= z <= upper,  row_lower <= rows z <= row_upper

The vector g'z - offset is called the residual. A hinge is "on" where its residual is negative.
The objective and the rows may also have kinks in single variables: see `kinks.py`.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.engine.kinks import NO_KINKS, Kinks
from drcore.errors import InfeasibleError, UnboundedError

NO_THRESHOLD = -1

# Rows that are enough to tell the order of magnitude of a matrix.
_SCALE_SAMPLE = 32
# Gathering pays for a matrix of more entries than the first, and a share of it below the second.
_CACHED, _SPARSE = 200_000, 0.15


def typical_size(matrix: Floats) -> float:
    """The order of magnitude of the entries, to which tolerances are relative. Never zero."""
    for part in (matrix[:: len(matrix) // _SCALE_SAMPLE + 1], matrix):
        if total := float(np.abs(part).sum()):
            return total / part.size
    return 1.0


def _take(matrix: Floats, chosen: Ints, axis: int) -> Floats:
    """Some rows or columns. `take` would first copy all of a matrix that is not in C order."""
    if matrix.flags.c_contiguous:
        return matrix.take(chosen, axis=axis)
    if matrix.flags.f_contiguous:
        return matrix.T.take(chosen, axis=1 - axis).T
    return matrix[:, chosen] if axis else matrix[chosen]


def product(matrix: Floats, vector: Floats) -> Floats:
    """matrix @ vector. Where the vector is mostly zeros, contiguous columns can be skipped."""
    if matrix.size > _CACHED and matrix.flags.f_contiguous:
        used = np.flatnonzero(vector != 0.0)
        if len(used) < _SPARSE * len(vector):
            return vector[used] @ matrix.T.take(used, axis=0)
    return matrix @ vector


@dataclass(frozen=True)
class Region:
    """The feasible set. A bound may be infinite; equal bounds make an equality."""

    lower: Floats
    upper: Floats
    rows: Floats
    row_lower: Floats
    row_upper: Floats

    def is_free(self, point: Floats, kinks: Kinks = NO_KINKS) -> Mask:
        """Which variables are on neither a bound nor a breakpoint."""
        free: Mask = (self.lower < point) & (point < self.upper)
        if len(kinks):
            free &= ((kinks.points != point) | (kinks.slopes == 0.0)).all(axis=0)
        return free

    def with_variables(self, lower: Floats, upper: Floats) -> Self:
        """Append variables that no row mentions yet."""
        return type(self)(
            np.concatenate((self.lower, lower)),
            np.concatenate((self.upper, upper)),
            np.concatenate((self.rows, np.zeros((len(self.rows), len(lower)))), axis=1),
            self.row_lower,
            self.row_upper,
        )

    def without_limits_beyond(self, size: float) -> Self:
        """With the bounds and limits that lie this far out made infinite."""
        return replace(
            self,
            lower=np.where(self.lower <= -size, -np.inf, self.lower),
            upper=np.where(self.upper >= size, np.inf, self.upper),
            row_lower=np.where(self.row_lower <= -size, -np.inf, self.row_lower),
            row_upper=np.where(self.row_upper >= size, np.inf, self.row_upper),
        )

    def with_rows(self, rows: Floats, lower: Floats, upper: Floats) -> Self:
        """Append rows."""
        return replace(
            self,
            rows=np.concatenate((self.rows, rows)),
            row_lower=np.concatenate((self.row_lower, lower)),
            row_upper=np.concatenate((self.row_upper, upper)),
        )


@dataclass(frozen=True)
class Hinges:
    """Layers of hinges over one matrix, which is shared and never copied whole.

    Hinge (k, s) has g'z = matrix[s] . z[:n] + z[thresholds[k]], the last term only where the layer
    has a threshold variable. Flat indices count layer by layer.
    """

    matrix: Floats  # S x n, in either memory order
    offsets: Floats  # layers x S
    weights: Floats  # layers x S, not negative
    thresholds: tuple[int, ...]

    @classmethod
    def none(cls, variables: int) -> Self:
        """No hinges at all, which leaves a linear programme."""
        return cls(np.zeros((0, variables)), np.zeros((0, 0)), np.zeros((0, 0)), ())

    @cached_property
    def scale(self) -> float:
        """The typical size of g'z."""
        return typical_size(self.matrix)

    def residuals(self, point: Floats) -> Floats:
        """g'z - offset, layers x S."""
        residuals = product(self.matrix, point[: self.matrix.shape[1]]) - self.offsets
        for layer, threshold in enumerate(self.thresholds):
            if threshold != NO_THRESHOLD:
                residuals[layer] += point[threshold]
        return residuals

    def combine(self, multipliers: Floats, variables: int) -> Floats:
        """The sum of multiplier * g over all hinges."""
        total = np.zeros(variables)
        by_scenario = multipliers[0] if len(multipliers) == 1 else multipliers.sum(axis=0)
        total[: self.matrix.shape[1]] = product(self.matrix.T, by_scenario)
        for layer, threshold in enumerate(self.thresholds):
            if threshold != NO_THRESHOLD:
                total[threshold] += multipliers[layer].sum()
        return total

    def of_scenarios(self, chosen: Ints) -> "Hinges":
        """The hinges of some scenarios."""
        offsets, weights = self.offsets.take(chosen, axis=1), self.weights.take(chosen, axis=1)
        return Hinges(_take(self.matrix, chosen, 0), offsets, weights, self.thresholds)

    def write_rows(self, out: Floats) -> None:
        """Write the vector g of every hinge into the rows of a matrix."""
        count, width = self.matrix.shape
        for layer, threshold in enumerate(self.thresholds):
            rows = out[layer * count : (layer + 1) * count]
            rows[:, :width] = self.matrix
            rows[:, width:] = 0.0
            if threshold != NO_THRESHOLD:
                rows[:, threshold] = 1.0

    def rows(self, chosen: Ints, variables: int) -> Floats:
        """The vectors g of the hinges with the given flat indices."""
        count, width = self.matrix.shape
        layers, scenarios = np.divmod(chosen, count)
        rows = np.empty((len(chosen), variables))
        rows[:, :width] = self.matrix[scenarios]
        rows[:, width:] = self._threshold_columns(variables)[layers]
        return rows

    def _threshold_columns(self, variables: int) -> Floats:
        width = self.matrix.shape[1]
        columns = np.zeros((len(self.thresholds), variables - width))
        for layer, threshold in enumerate(self.thresholds):
            if threshold != NO_THRESHOLD:
                columns[layer, threshold - width] = 1.0
        return columns


@dataclass(frozen=True)
class Problem:
    """A convex piecewise-linear objective over a region."""

    cost: Floats
    hinges: Hinges
    region: Region
    constant: float = 0.0
    kinks: Kinks = NO_KINKS  # only the active set and the certificate know them

    @classmethod
    def linear(cls, cost: Floats, region: Region) -> Self:
        """A linear programme."""
        return cls(cost, Hinges.none(len(cost)), region)

    def of_variables(self, chosen: Ints, resting: Floats, earned: Floats | None) -> "Problem":
        """The problem, but for its constant, with all other variables fixed at `resting`.

        Those must be columns of the matrix. `earned` is matrix @ resting, or None if that is zero.
        """
        hinges, region = self.hinges, self.region
        left_out = len(self.cost) - len(chosen)
        assets = chosen[: hinges.matrix.shape[1] - left_out]
        columns, offsets = _take(hinges.matrix, assets, 1), hinges.offsets
        thresholds = tuple(k if k == NO_THRESHOLD else k - left_out for k in hinges.thresholds)
        rows, kinks = region.rows.take(chosen, axis=1), self.kinks.of_variables(chosen)
        row_lower, row_upper = region.row_lower, region.row_upper
        if earned is not None:
            offsets = offsets - (earned - columns @ resting[assets])
            used = region.rows @ resting - rows @ resting[chosen]
            row_lower, row_upper = row_lower - used, row_upper - used
        if len(kinks):
            used = self.kinks.in_rows(resting, len(rows)) - kinks.in_rows(
                resting[chosen], len(rows)
            )
            row_upper = row_upper - used
        return Problem(
            self.cost[chosen],
            Hinges(columns, offsets, hinges.weights, thresholds),
            Region(region.lower[chosen], region.upper[chosen], rows, row_lower, row_upper),
            kinks=kinks,
        )

    def value(self, point: Floats) -> float:
        """The objective."""
        shortfall = np.minimum(self.hinges.residuals(point), 0.0)
        linear = float(self.cost @ point - np.vdot(self.hinges.weights, shortfall))
        return self.constant + linear + self.kinks.cost(point)


@dataclass(frozen=True)
class PrimalDual:
    """What a method claims. The certificate decides how good the claim is.

    At an optimum, cost - sum(hinge_duals * g) - rows' row_duals vanishes for every variable that is
    strictly between its bounds. A row's dual is positive at its lower limit, negative at its upper.
    """

    point: Floats
    hinge_duals: Floats  # layers x S, between 0 and the weights
    row_duals: Floats
    iterations: int


class Infeasible(InfeasibleError):
    """The region is empty. The rows with a non-zero multiplier conflict, given the bounds."""

    def __init__(self, row_duals: Floats) -> None:
        super().__init__(row_duals)
        self.row_duals = row_duals


class Unbounded(UnboundedError):
    """The objective falls for ever along a feasible ray."""

    def __init__(self, ray: Floats) -> None:
        super().__init__(ray)
        self.ray = ray
