"""Terms that are piecewise linear in each variable on its own, such as costs and turnover."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Floats, Ints

OBJECTIVE = -1


@dataclass(frozen=True)
class Kinks:
    """Term t adds sum(slopes[t] * |z - points[t]|) to the objective, or to row rows[t].

    Slopes are not negative, and a row with a term has no lower limit, so the problem stays convex.
    """

    points: Floats  # terms x variables
    slopes: Floats
    rows: Ints  # or OBJECTIVE

    def __len__(self) -> int:
        return len(self.rows)

    def with_term(self, points: Floats, slopes: Floats, row: int) -> Self:
        """Append a term."""
        if not len(self):
            return type(self)(points[None].copy(), slopes[None].copy(), np.array([row]))
        return type(self)(
            np.concatenate((self.points, points[None])),
            np.concatenate((self.slopes, slopes[None])),
            np.concatenate((self.rows, [row])),
        )

    def with_variables(self, count: int) -> Self:
        """Append variables that have no kink."""
        if not len(self):
            return self
        zeros = np.zeros((len(self), count))
        points, slopes = (np.concatenate((a, zeros), axis=1) for a in (self.points, self.slopes))
        return type(self)(points, slopes, self.rows)

    def of_variables(self, chosen: Ints) -> Self:
        """The parts of the terms that some variables make up."""
        if not len(self):
            return self
        return type(self)(self.points.take(chosen, 1), self.slopes.take(chosen, 1), self.rows)

    def of_rows(self) -> Self:
        """Without the terms of the objective."""
        kept = self.rows != OBJECTIVE
        return type(self)(self.points[kept], self.slopes[kept], self.rows[kept])

    def values(self, point: Floats) -> Floats:
        """Each term's value."""
        values: Floats = np.vecdot(self.slopes, np.abs(point - self.points))
        return values

    def cost(self, point: Floats, *, ray: bool = False) -> float:
        """What the terms add to the objective at a point, or for each unit along a ray."""
        if not len(self):
            return 0.0
        values = self.slopes @ np.abs(point) if ray else self.values(point)
        return float(values @ (self.rows == OBJECTIVE))

    def in_rows(self, point: Floats, count: int) -> Floats:
        """What the terms add to each of so many rows."""
        return np.bincount(self.rows + 1, self.values(point), count + 1)[1:].astype(float)


NO_KINKS = Kinks(np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0, dtype=np.int64))
