"""Smoothing continuation from several starts. It finds good portfolios and proves nothing."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.certificate import violation
from drcore.engine.nonconvex.population import promising_points
from drcore.engine.nonconvex.problem import Smoothed, UtilityProblem, snap
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem, Region
from drcore.engine.quadratic import QuadraticProblem, solve_quadratic
from drcore.engine.smooth.objective import Minimum, Schedule

LocalMethod = Callable[[Smoothed, Region, Floats, Schedule], Minimum]

# Half-widths of the band, as shares of a typical return. A wide band irons out local optima and
# leads every start to the same place; a narrow one keeps each start in its own valley.
_WIDE, _NARROW, _RANKING, _FINAL = 0.5, 0.02, 2e-5, 1e-8
# The error allowed in a smoothed loss, as a share of the typical utility times the band's share.
_ACCURACY = 1e-4
_CORNERS, _FAVOUR = 100, 100.0  # a corner's asset gets this many deviations off its slope
_SETTLED = 4e-4  # the band from which the end of a rough descent is followed
# Good local optima lie near each other. A hop's length is a share of the way to a corner, and its
# band is in proportion. These values missed least on windows of weekly stock returns.
_HOP_LENGTHS, _HOP_BAND = (0.1, 0.6), 0.03
# Hops that gain nothing end the search. One that lands on another optimum counts for less, since
# it shows that there are more to find.
_PATIENCE, _ELSEWHERE, _MOST_HOPS = 3, 0.4, 60
# The scenarios on each side of the reference that may cross it, and the weight that urges one to.
_NEIGHBOURS, _URGED, _MOST_CROSSINGS = 10, 5.0, 10
_PROGRESS = 1e-7  # a smaller relative gain is the same optimum found again
_FEASIBLE = 1e-10
_SEED = 0


@dataclass
class MultiStart:
    """The best point so far, and the smoothed minimum whose slopes stand for its multipliers."""

    problem: UtilityProblem
    method: LocalMethod
    point: Floats
    loss: float = np.inf
    iterations: int = 0
    _polished: Minimum | None = None

    def __post_init__(self) -> None:
        self._smoothed = Smoothed(self.problem)
        self.loss = self.problem.value(self.point)

    def offer(self, point: Floats) -> bool:
        """Keep a feasible point if it is the best yet."""
        point = snap(self.problem.region, point)
        if better := (loss := self.problem.value(point)) < self.loss:
            self.point, self.loss = point, loss
        return better

    def descend(self) -> None:
        """One continuation, which is enough for a concave utility."""
        self.polish(self._follow(self.point, _WIDE))

    def explore(self, warm: Floats | None) -> None:
        """Continuations from the point held, from the best rough descents and a warm start."""
        problem, random = self.problem, np.random.default_rng(_SEED)
        starts = [(self.point, _WIDE), (self.point, _NARROW)]
        found = [self._follow(start, band) for start, band in starts]
        corners = np.concatenate((self._corners(found[0], random), found))
        found += [
            self._follow(snap(problem.region, start), _SETTLED)
            for start in promising_points(problem, corners, random)
        ]
        best = min(found, key=problem.value)
        self.polish(self._cross(self._hop(best, random)))
        if warm is not None:  # last, so that it can only improve on a cold solve
            self.polish(self._follow(_nearest(problem.region, warm), _NARROW))

    def glance(self, warm: Floats | None) -> None:
        """Two continuations without polish, for a problem that is one of many."""
        self.offer(self._follow(self.point, _WIDE))
        if warm is not None:
            self.offer(self._follow(_nearest(self.problem.region, warm), _NARROW))

    def polish(self, start: Floats) -> None:
        """Narrow the band until smoothing costs nothing that matters."""
        minimum = self._minimize(start, _RANKING, _FINAL)
        self.offer(start)
        self.offer(minimum.point)
        value = self.problem.value
        if self._polished is None or value(minimum.point) < value(self._polished.point):
            self._polished = minimum

    def multipliers(self) -> tuple[Floats, Floats, Floats]:
        """Of the bounds, the rows and the scenarios, at the best smoothed minimum."""
        minimum = self._polished or Minimum(self.point, _RANKING * self.problem.scale, 0)
        region, gradient = self.problem.region, self._smoothed.gradient(minimum.point, minimum.eps)
        rows = active_set.solve_linear(gradient, region, minimum.point).row_duals
        scenarios = self._smoothed.marginals(minimum.point, minimum.eps)
        return gradient - rows @ region.rows, rows, scenarios

    def _hop(self, best: Floats, random: np.random.Generator) -> Floats:
        """Restart part of the way to a random corner, until that has stopped paying."""
        value, idle = self.problem.value, 0.0
        for _ in range(_MOST_HOPS):
            length = float(np.exp(random.uniform(*np.log(_HOP_LENGTHS))))
            found = self._follow(best + length * (self._vertex(random) - best), length * _HOP_BAND)
            gain, same = value(best) - value(found), _PROGRESS * abs(value(best))
            idle = 0.0 if gain > same else idle + (1.0 if gain >= -same else _ELSEWHERE)
            best = min(best, found, key=value)
            if idle >= _PATIENCE:
                break
        return best

    def _cross(self, best: Floats) -> Floats:
        """Try the neighbouring valleys, where a scenario near the reference has crossed it."""
        value = self.problem.value
        for _ in range(_MOST_CROSSINGS):
            to_beat = value(best) - _PROGRESS * abs(value(best))
            found = (self._follow(start, _SETTLED) for start in self._across(best))
            if (better := next((each for each in found if value(each) < to_beat), None)) is None:
                break
            best = better
        return best

    def _across(self, point: Floats) -> Iterator[Floats]:
        """Where a descent leads if one small loss counts for much more, or one small gain not."""
        problem, surplus = self.problem, self.problem.surplus(point)
        eps, order = _SETTLED * problem.scale, np.argsort(np.abs(surplus), kind="stable")
        schedule = Schedule(eps, eps, _ACCURACY * _SETTLED * problem.utility_scale)
        for side, factor in ((surplus < 0.0, _URGED), (surplus >= 0.0, 0.0)):
            for scenario in order[side[order]][:_NEIGHBOURS]:
                chances = problem.probabilities.copy()
                chances[scenario] *= factor
                tilted = Smoothed(replace(problem, probabilities=chances))
                moved = self.method(tilted, problem.region, point, schedule).point
                if (problem.surplus(moved)[scenario] < 0.0) != (surplus[scenario] < 0.0):
                    yield moved

    def _follow(self, start: Floats, band: float) -> Floats:
        return self._minimize(start, band, _RANKING).point

    def _minimize(self, start: Floats, first: float, last: float) -> Minimum:
        problem = self.problem
        tolerance = _ACCURACY * last * problem.utility_scale
        schedule = Schedule(first * problem.scale, last * problem.scale, tolerance)
        minimum = self.method(self._smoothed, problem.region, start, schedule)
        self.iterations += minimum.iterations
        return minimum

    def _corners(self, near: Floats, random: np.random.Generator) -> Floats:
        """For each of the more promising assets, a corner of the region with the most of it."""
        problem, assets = self.problem, self.problem.returns.shape[1]
        gradient = self._smoothed.gradient(near, _WIDE * problem.scale)
        spread, corners = gradient[:assets].std() or 1.0, []
        for asset in np.resize(np.argsort(gradient[:assets], kind="stable"), _CORNERS):
            cost = gradient.copy()
            cost[:assets] += spread * random.standard_normal(assets)
            cost[asset] -= _FAVOUR * spread
            corners.append(active_set.solve_linear(cost, problem.region, near).point)
        _, first = np.unique(np.round(corners, 9) + 0.0, axis=0, return_index=True)
        return np.array(corners)[first]

    def _vertex(self, random: np.random.Generator) -> Floats:
        """A corner of the region, favouring the assets that come nearest to being held."""
        problem, assets = self.problem, self.problem.returns.shape[1]
        cost = self._smoothed.gradient(self.point, _WIDE * problem.scale)
        spread = cost[:assets].std() or 1.0
        cost[:assets] += spread * random.standard_normal(assets)
        return active_set.solve_linear(cost, problem.region, self.point).point


def kinked_optimum(problem: UtilityProblem) -> Floats:
    """The optimum of the kinked utility that agrees with this one at a typical gain and loss."""
    sizes = np.array([-problem.scale, problem.scale])
    loss, gain = problem.utility.value(sizes) / sizes
    cost = problem.cost.copy()
    cost[: problem.returns.shape[1]] -= gain * (problem.probabilities @ problem.returns)
    weights = max(loss - gain, 0.0) * problem.probabilities
    hinges = Hinges(problem.returns, problem.reference[None], weights[None], (NO_THRESHOLD,))
    return snap(problem.region, active_set.solve(Problem(cost, hinges, problem.region)).point)


def _nearest(region: Region, point: Floats) -> Floats:
    if violation(region, point) <= _FEASIBLE:
        return point
    return solve_quadratic(QuadraticProblem(np.eye(len(point)), -point, region))[0].point
