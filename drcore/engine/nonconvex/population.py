"""Hundreds of rough descents at once, to find the valleys that deserve an exact one.

A steep curve makes a cliff wherever a scenario crosses the reference, and so a local optimum for
many of the ways in which the scenarios can lie on its two sides. Finding the best takes more starts
than Newton's method can afford. These descents share each product of matrices, read the utility's
slope from a table, and move among mixtures of feasible points, so they need know no constraint.

The settings are those that missed least on windows of daily and weekly stock returns.
"""

import numpy as np
from numpy.typing import NDArray

from drcore.arrays import Floats
from drcore.engine.nonconvex.problem import UtilityProblem

Singles = NDArray[np.float32]  # precise enough for a rough descent, and twice as quick

# Half-widths of the band, as shares of a typical return, and the one that opens each generation.
_BANDS = 0.4 * 0.62 ** np.arange(11)
_FIRST_BANDS = (2, 3, 1, 4, 3, 5, 2, 4, 6, 3, 5, 6)
_UNRELATED = 3  # the first generations start anywhere, and the others near the best points so far
# Smoothing counts a small gain as partly a loss, which hides the optima that have many such gains.
# So each descent sees the returns raised by a share of the band, drawn from this range.
_OPTIMISM = (-0.25, 2.0)
_STEPS = 9  # for each band
_STRIDE, _MOMENTUM = 0.45, 0.7  # a step moves the returns by this share of the band
# Descents in a generation. Many scenarios make a smoother loss, and get fewer.
_MOST_MEMBERS, _FEWEST_MEMBERS, _MOST_RETURNS = 48, 12, 50_000
# So many points survive at each of these distances from all better ones, in typical returns.
_SURVIVORS, _DISTANCES = 4, (0.002, 0.01, 0.04, 0.1)
_REACH = 8.0  # typical returns, beyond which a table holds its last slope
_TINY = 1e-12


def promising_points(
    problem: UtilityProblem, corners: Floats, random: np.random.Generator
) -> Floats:
    """The best few mixtures of the rows of `corners` that lie in different valleys."""
    hull, count = _Hull(problem, corners), len(corners)
    members = int(np.clip(_MOST_RETURNS // len(problem.returns), _FEWEST_MEMBERS, _MOST_MEMBERS))
    best = np.zeros((0, count), np.float32)
    for generation, first in enumerate(_FIRST_BANDS):
        starts = random.random((members, count)) ** random.uniform(1.0, count, (members, 1))
        starts /= starts.sum(axis=1, keepdims=True)  # from even mixtures to those of a few corners
        if generation >= _UNRELATED:
            one, other = best[random.integers(len(best), size=(2, members))]
            share, away = random.random((2, members, 1)) ** 2
            starts = (1.0 - away) * (one + share * (other - one)) + away * starts
        found = hull.descend(starts, first, random.uniform(*_OPTIMISM, (members, 1)))
        best = hull.survivors(np.concatenate((best, found)))
    mixtures = best.astype(float)
    points: Floats = mixtures / mixtures.sum(axis=1, keepdims=True) @ corners
    return points


class _Hull:
    """The problem over mixtures of some points, with returns in units of a typical one."""

    def __init__(self, problem: UtilityProblem, corners: Floats) -> None:
        self._problem, assets = problem, problem.returns.shape[1]
        surplus = corners[:, :assets] @ problem.returns.T - problem.reference
        self._surplus = (surplus / problem.scale).astype(np.float32)
        self._cost = corners @ problem.cost
        weighted = surplus * problem.probabilities / problem.utility_scale
        self._weighted = np.ascontiguousarray(weighted.T, np.float32)
        # The rough size of the change in the returns for a step of length one.
        self._spread = max(float((self._surplus - self._surplus.mean(axis=0)).std()), _BANDS[-1])
        ends = min(surplus.min(), 0.0), max(surplus.max(), 0.0)
        self._tables = [self._slopes(band, *ends) for band in _BANDS]

    def descend(self, starts: Floats, first: int, optimism: Floats) -> Singles:
        """Projected gradient steps with momentum, which shorten as the band narrows."""
        cost = (self._cost / self._problem.utility_scale).astype(np.float32)
        previous = mixtures = starts.astype(np.float32)
        for band, table in zip(_BANDS[first:].tolist(), self._tables[first:], strict=True):
            raised = 2.0 * optimism * (band > _BANDS[-2])  # in cells; the last bands are honest
            zero = (len(table) / 2.0 + raised).astype(np.float32)
            stride = np.float32(_STRIDE * band / self._spread)
            for _ in range(_STEPS):
                ahead = mixtures + _MOMENTUM * (mixtures - previous)
                cells = (ahead * (2.0 / band)) @ self._surplus + zero
                ascent = table.take(cells.astype(np.intp), mode="clip") @ self._weighted - cost
                ascent -= np.vecdot(ascent, mixtures)[:, None]
                moving = ascent * ((mixtures > 0.0) | (ascent > 0.0))
                length = np.sqrt(np.vecdot(moving, moving))[:, None] + _TINY
                step = stride * np.maximum(ascent / length, -1.0)
                previous, mixtures = mixtures, _onto_simplex(ahead + step)
        return mixtures

    def survivors(self, mixtures: Singles) -> Singles:
        """The best by the true loss. Some must lie far from the others, or one valley takes all."""
        problem, surplus = self._problem, mixtures @ self._surplus
        utility = problem.utility.value(problem.scale * surplus.astype(float).ravel())
        losses = mixtures @ self._cost - utility.reshape(surplus.shape) @ problem.probabilities
        kept: list[int] = []
        nearest = np.full(len(losses), np.inf)  # the distance to a point that is kept
        for distance in np.repeat(_DISTANCES, _SURVIVORS):
            if (is_apart := nearest > distance).any():
                kept.append(int(np.where(is_apart, losses, np.inf).argmin()))
                nearest = np.minimum(nearest, np.abs(surplus - surplus[kept[-1]]).mean(axis=1))
        return mixtures[kept]

    def _slopes(self, band: float, least: float, most: float) -> Singles:
        """The utility's mean slope across the band, in cells of half a band.

        A curve need not be defined beyond the least and the most that a portfolio can earn.
        """
        eps, cells = band * self._problem.scale, int(2.0 * _REACH / band)
        ends = np.clip(np.arange(-cells - 2, cells + 3) * eps / 2.0, least, most)
        values = self._problem.utility.value(ends)
        slopes: Floats = (values[4:] - values[:-4]) / np.maximum(ends[4:] - ends[:-4], _TINY * eps)
        return slopes.astype(np.float32)


def _onto_simplex(points: Singles) -> Singles:
    """The nearest mixture to each row (Held, Wolfe and Crowder 1974)."""
    falling = np.sort(points, axis=1)[:, ::-1]
    counts = np.arange(1, points.shape[1] + 1, dtype=np.float32)
    shift = ((np.cumsum(falling, axis=1) - 1.0) / counts).max(axis=1, keepdims=True)
    nearest: Singles = np.maximum(points - shift, 0.0)
    return nearest
