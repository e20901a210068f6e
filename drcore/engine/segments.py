"""Kinks written as bounded variables, one for each segment, for the quadratic solvers.

With breakpoints b1 < ... < bk inside its bounds, z = max(z, bk) - (the length of each segment that
lies above z). No row is needed: a convex objective takes the segments in the right order by itself.
A variable that rests on a breakpoint has all its parts on their bounds, where solvers pass over it.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.engine.kinks import OBJECTIVE, Kinks
from drcore.engine.problem import Region


@dataclass(frozen=True)
class Segments:
    """The first parts are the variables' top segments, and the others go down from there."""

    owner: Ints  # the variable of each part
    sign: Floats  # of the part in it
    top: Floats  # of each lower segment
    bottom: Floats
    cost: Floats  # the kinks' share of the objective, for each part
    region: Region

    @classmethod
    def of(cls, region: Region, kinks: Kinks) -> Self:
        """The parts of a region's variables."""
        count = len(region.lower)
        inside = (
            (kinks.slopes > 0.0) & (region.lower < kinks.points) & (kinks.points < region.upper)
        )
        falling = -np.sort(-np.where(inside, kinks.points, region.lower), axis=0)
        ends = np.vstack((falling, region.lower))
        level, variable = np.nonzero(ends[:-1] > ends[1:])
        top, bottom = ends[level, variable], ends[level + 1, variable]
        owner = np.concatenate((np.arange(count), variable))
        sign = np.where(np.arange(len(owner)) < count, 1.0, -1.0)

        # A term's slope in a segment depends on which side of its point the segment lies.
        above = kinks.points[:, owner] <= np.concatenate((ends[0], bottom))
        slopes = np.where(above, 1.0, -1.0) * kinks.slopes[:, owner]
        rows, row_upper = region.rows[:, owner] * sign, region.row_upper.copy()
        for term, row in enumerate(kinks.rows.tolist()):
            if row != OBJECTIVE:
                rows[row] += slopes[term] * sign
                row_upper[row] += slopes[term, :count] @ kinks.points[term]
        parts = Region(
            np.concatenate((ends[0], np.zeros(len(top)))),
            np.concatenate((region.upper, top - bottom)),
            np.ascontiguousarray(rows),
            region.row_lower,
            row_upper,
        )
        return cls(owner, sign, top, bottom, (kinks.rows == OBJECTIVE) @ slopes * sign, parts)

    def split(self, point: Floats) -> Floats:
        """The parts of a point."""
        below = np.clip(self.top - point[self.owner[len(point) :]], 0.0, self.top - self.bottom)
        return np.concatenate((np.maximum(point, self.region.lower[: len(point)]), below))

    def join(self, parts: Floats) -> Floats:
        """The point, or the ray, that some parts make up."""
        return np.bincount(self.owner, self.sign * parts).astype(float)

    def snapped(self, point: Floats) -> Floats:
        """With each variable that rounding has left beside the end of a segment put on it."""
        owners = self.owner[len(point) :]
        near = np.abs(point[owners] - self.bottom) <= 4.0 * np.spacing(np.abs(self.top))
        snapped = point.copy()
        snapped[owners[near]] = self.bottom[near]
        return snapped
