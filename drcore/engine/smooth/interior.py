"""A region seen from inside: its equalities, stated or implied, and the limits that leave room."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import orth

from drcore.arrays import Floats, Ints
from drcore.engine import active_set
from drcore.engine.problem import Region
from drcore.errors import SolverError

# Moving a limit's value up takes it away from its lower side and towards its upper.
SIDES: Floats = np.array([[1.0], [-1.0]])

# Limits that leave less room than this, relative to the point, are equalities.
_THIN = 1e-9
# A guessed centre will do if it keeps this share of the typical variable from every limit.
_ROOMY = 1e-3
# Below this share of the largest, a singular value or a multiplier is rounding error.
_NEGLIGIBLE = 1e-9
# Smaller distances, relative to the point, are lost to rounding.
_TOUCHING = 1e-14
# A start is drawn this far from the centre towards the boundary, at most.
_TOWARDS_START = 0.98
# A point this many times larger than the centre is taken to be on its way to infinity.
_RUNAWAY = 1e9


@dataclass(frozen=True)
class Interior:
    """The limits are the free variables, then the inequality rows. Steps move free variables."""

    centre: Floats
    free: Ints
    equalities: Floats  # orthonormal rows over the free variables
    rows: Floats  # over all variables, each with a largest entry of one
    limits: Floats  # 2 x limits: lower, upper

    @property
    def size(self) -> float:
        """The order of magnitude of a point."""
        return max(1.0, float(np.abs(self.centre).max()))

    @property
    def is_point(self) -> bool:
        """Whether the equalities leave no freedom."""
        return len(self.equalities) == len(self.free)

    @property
    def sides(self) -> int:
        """The number of inequalities, but at least one."""
        return max(int(np.isfinite(self.limits).sum()), 1)

    def room(self, point: Floats) -> Floats:
        """The signed distance to each side of each limit."""
        values: Floats = np.concatenate((point[self.free], self.rows @ point))
        return SIDES * (values - self.limits)

    def distances(self, point: Floats) -> Floats:
        """The same for a feasible point, and safe to divide by."""
        return np.maximum(self.room(point), _TOUCHING * self.size)

    def rates(self, step: Floats) -> Floats:
        """How far a step moves each limit's value."""
        return np.concatenate((step, self.rows[:, self.free] @ step))

    def gather(self, forces: Floats) -> Floats:
        """The sum of force * gradient over the limits: the transpose of `rates`."""
        count = len(self.free)
        return forces[:count] + forces[count:] @ self.rows[:, self.free]

    def spans(self, point: Floats, units: Floats | None) -> Floats:
        """The length of a long step in each free variable."""
        return np.maximum(np.abs(point), self.size if units is None else units)[self.free]

    def level(self, step: Floats) -> Floats:
        """The part of a step that keeps the equalities."""
        return step - (self.equalities @ step) @ self.equalities

    def move(self, point: Floats, step: Floats) -> Floats:
        """The point after a step that stays inside, but for rounding."""
        moved = point.copy()
        moved[self.free] = np.clip(point[self.free] + step, *self.limits[:, : len(step)])
        if not np.abs(moved).max() < _RUNAWAY * self.size:
            raise SolverError("The smoothed objective seems to fall without limit.")
        return moved

    def enter(self, start: Floats | None) -> Floats:
        """A point strictly inside, near the start, which need not be feasible."""
        if start is None:
            return self.centre
        step = self.level((start - self.centre)[self.free])
        reach = longest_step(self.distances(self.centre), SIDES * self.rates(step))
        return self.move(self.centre, min(1.0, _TOWARDS_START * reach) * step)


def longest_step(values: Floats, changes: Floats) -> float:
    """The multiple of the changes at which the first of some positive values reaches zero."""
    fastest = float(np.max(-changes / values, initial=0.0))
    return 1.0 / fastest if fastest else np.inf


def find_interior(region: Region) -> Interior:
    """Raises Infeasible if the region is empty."""
    point = active_set.solve_linear(np.zeros(len(region.lower)), region).point
    largest = np.abs(region.rows).max(axis=1, initial=0.0)
    largest[largest == 0.0] = 1.0
    rows = region.rows / largest[:, None]
    limits = np.hstack(
        ([region.lower, region.upper], np.array([region.row_lower, region.row_upper]) / largest)
    )
    loose = limits[0] < limits[1]
    while True:
        free, inequality = np.flatnonzero(loose[: len(point)]), loose[len(point) :]
        equalities = _orthonormal(rows[~inequality][:, free])
        interior = Interior(point, free, equalities, rows[inequality], limits[:, loose])
        if interior.is_point:
            return interior
        guess = _guess_centre(interior)
        if interior.room(guess).min() > _ROOMY * interior.size / len(free):
            return replace(interior, centre=guess)
        point, margin, tight = _widest_margin(interior)
        if margin > _THIN * interior.size:
            return replace(interior, centre=point)
        loose[np.flatnonzero(loose)[tight]] = False


def _orthonormal(rows: Floats) -> Floats:
    return orth(rows.T, _NEGLIGIBLE).T if rows.size else np.zeros((0, rows.shape[1]))


def _guess_centre(interior: Interior) -> Floats:
    """The middle of the bounds, projected on the equalities: equal weights, as a rule."""
    lower, upper = interior.limits[:, : len(interior.free)]
    low = np.where(np.isfinite(lower), lower, np.minimum(upper, interior.size) - 2 * interior.size)
    high = np.minimum(upper, low + 2 * interior.size)
    guess = interior.centre.copy()
    guess[interior.free] += interior.level((low + high) / 2 - guess[interior.free])
    return guess


def _widest_margin(interior: Interior) -> tuple[Floats, float, Ints]:
    """The point furthest from all limits, its margin, and the limits that keep it from more.

    If the margin is zero, duality makes those limits tight at every feasible point.
    """
    count, room = len(interior.free), interior.room(interior.centre)
    side, limit = np.nonzero(np.isfinite(room))
    normals = np.vstack((np.eye(count), interior.rows[:, interior.free]))[limit] * SIDES[side]
    level = np.zeros(len(interior.equalities))
    unlimited = np.full(count, np.inf)
    steps_and_margin = Region(
        lower=np.append(-unlimited, -np.inf),
        upper=np.append(unlimited, interior.size),
        rows=np.column_stack((normals, -np.ones(len(limit)))),
        row_lower=-room[side, limit],
        row_upper=np.full(len(limit), np.inf),
    ).with_rows(np.column_stack((interior.equalities, level)), level, level)
    widest = active_set.solve_linear(np.append(np.zeros(count), -1.0), steps_and_margin)
    tight = limit[widest.row_duals[: len(limit)] > _NEGLIGIBLE]
    return interior.move(interior.centre, widest.point[:-1]), float(widest.point[-1]), tight
