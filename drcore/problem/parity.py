"""Risk budgeting in CVaR: the least CVaR(x) / G(x), where G(x) = prod((x / b)^b) for budgets b.

Where no limit binds, each asset's part of the CVaR at that optimum is in proportion to b. The ratio
ignores the portfolio's size, so it is found as y = t x in the cone of the limits, by minimising
CVaR(y) - sum(b log y).

The proof: for tail probabilities q, CVaR(x) >= g'x with g = -X'q. If an LP shows that g'x >= m'x
within the limits, for some m > 0, then CVaR(x) >= prod(m^b) G(x) by the inequality of the means.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine import log_barrier
from drcore.engine.active_set import solve_linear
from drcore.engine.certificate import certify_linear, violation
from drcore.engine.log_barrier import Barrier, Cone
from drcore.engine.problem import Infeasible, Region, Unbounded
from drcore.errors import DrcoreError, InfeasibleError, SolverError
from drcore.notice import Notice
from drcore.problem.hinge_loss import HingeLoss, minimize
from drcore.problem.mandate import Mandate
from drcore.problem.model import Answer, NoRisk, Request
from drcore.problem.ratio import largest_holdings
from drcore.problem.scenario_set import ScenarioSet

METHOD = "log-barrier"

_ROUNDING = 1e-12
_HELD = 1e-7  # the least weight that counts as holding an asset
# A portfolio whose CVaR is below this share of the typical return has none but for error.
_RISKLESS = 1e-6
# The LP is asked to prove the multipliers less each of these shares in turn.
_MARGINS = 10.0 ** np.arange(-11.0, -2.0)
_OFF_PARITY = Notice(
    "off-parity",
    "The constraints rule out the portfolio in which each asset carries its budget's share of the "
    "CVaR. This is the best that they allow, and its shares differ from the budgets.",
)


@dataclass(frozen=True)
class Parity:
    """One problem. An asset without a budget is not held, unless it is cash."""

    request: Request
    level: float
    budgets: Floats  # for every asset; they sum to 1

    def solve(self) -> Answer:
        """Exact parity if the limits allow it at any size, and otherwise the least ratio."""
        region, count = self._region, len(self._shares)
        free = self._barrier(Cone(np.zeros((0, count)), np.zeros((0, count))), self._guess())
        # Beside a perfect hedge the method can seem to converge, but then it proves no floor.
        floor = float(np.prod(np.maximum(self._slopes(free.tail), 0.0) ** self._shares))
        is_solved = free.is_solved and floor > 0.0
        if is_solved and (point := self._sized(free.point, region)) is not None:
            zeros = np.zeros(len(point)), np.zeros(len(region.rows))
            return Answer(point, floor, *zeros, None, METHOD, free.steps)

        inside = self._holding_everything()
        guess = np.concatenate((self._guess(), inside[~self._held], [1.0]))
        found = self._barrier(self._cone(), guess)
        if not found.is_solved:
            raise self._failure()
        point = np.empty(len(inside))
        point[self._held], point[~self._held] = np.split(
            found.point[:-1] / found.point[-1], [count]
        )
        point = np.clip(point, region.lower, region.upper)
        sized = self._sized(point[self._held], region)
        answer = self._proven(point if sized is None else sized, found)
        return replace(answer, iterations=free.steps + found.steps, notices=(_OFF_PARITY,))

    @cached_property
    def _held(self) -> Mask:
        """Which of the region's variables have a budget."""
        held = np.zeros(len(self.request.mandate.charge), dtype=bool)
        held[: len(self.budgets)] = self.budgets > 0.0
        return held

    @cached_property
    def _shares(self) -> Floats:
        return self.budgets[self.budgets > 0.0]

    @cached_property
    def _returns(self) -> Floats:
        returns = self.request.scenarios.returns
        return returns if self.budgets.all() else returns[:, self.budgets > 0.0]

    @cached_property
    def _caps(self) -> Floats:
        """The most that each scenario can have of the tail."""
        return self.request.scenarios.probabilities / (1.0 - self.level)

    @cached_property
    def _region(self) -> Region:
        """The mandate's, without short positions or the assets that are not held."""
        region = self.request.mandate.region
        out = np.flatnonzero((self.budgets == 0.0) & ~self.request.scenarios.is_constant)
        lower, upper = region.lower.copy(), region.upper.copy()
        lower[self._held] = np.maximum(lower[self._held], 0.0)
        lower[out] = upper[out] = 0.0
        return replace(region, lower=lower, upper=upper)

    def _guess(self) -> Floats:
        start = self.request.start
        if start is not None and (earlier := start.weights[self.budgets > 0.0]).min() > 0.0:
            return earlier / float(earlier.sum())
        inverse: Floats = self._shares / np.sqrt(np.einsum("ij,ij->j", *2 * [self._returns]))
        return inverse / float(inverse.sum())

    def _barrier(self, cone: Cone, guess: Floats) -> Barrier:
        return log_barrier.solve(self._returns, self._caps, self._shares, cone, guess)

    def _cone(self) -> Cone:
        """Each limit times t, over the weights with a budget, the other variables, and t."""
        region, held = self._region, self._held
        rows = np.vstack((np.eye(len(held)), region.rows))[:, np.argsort(~held, kind="stable")]
        lower = np.append(
            np.where(held & (region.lower == 0.0), -np.inf, region.lower), region.row_lower
        )
        upper = np.append(region.upper, region.row_upper)
        above, below = np.column_stack((rows, -lower)), np.column_stack((-rows, upper))
        equal, positive = lower == upper, np.eye(1, len(held) + 1, len(held))
        sides = above[~equal & (lower > -np.inf)], below[~equal & (upper < np.inf)], positive
        parts = np.vstack(sides), above[equal]
        return Cone(*(a / np.abs(a).max(axis=1, keepdims=True).clip(min=1e-300) for a in parts))

    def _sized(self, direction: Floats, region: Region) -> Floats | None:
        """The multiple that comes nearest to holding no cash. None if none is within the limits."""
        held, budget = self._held, self.request.mandate.constraints.budget
        shares, wanted = direction / direction.sum(), 1.0 if budget is None else budget
        point = np.zeros(len(held))
        point[held] = wanted * shares
        if wanted > 0.0 and violation(region, point) <= _ROUNDING:
            return point
        least = max(float((region.lower[held] / shares).max()), _HELD)
        most = float((region.upper[held] / shares).min())
        rows = np.column_stack((region.rows[:, held] @ shares, region.rows[:, ~held]))
        for low, high, sign in ((least, min(most, wanted), -1.0), (max(least, wanted), most, 1.0)):
            if low <= high * (1.0 + _ROUNDING):
                lower = np.append(min(low, high), region.lower[~held])
                upper = np.append(high, region.upper[~held])
                line = Region(
                    lower, upper, np.ascontiguousarray(rows), region.row_lower, region.row_upper
                )
                try:
                    found = solve_linear(sign * np.eye(1, len(lower))[0], line).point
                except Infeasible:
                    continue
                if found[0] > _HELD:
                    point[held], point[~held] = found[0] * shares, found[1:]
                    return np.clip(point, region.lower, region.upper)
        return None

    def _holding_everything(self) -> Floats:
        """A feasible point with some of each asset that has a budget."""
        region, zeros = self._region, np.zeros(len(self._held))
        lower = np.where(self._held, np.maximum(region.lower, _HELD), region.lower)
        try:
            return solve_linear(zeros, replace(region, lower=lower)).point
        except Infeasible:
            solve_linear(zeros, self.request.mandate.region)  # the limits may conflict anyway
        raise InfeasibleError(
            "constraints: risk parity holds some of every asset that has a budget, and none of the "
            "others but cash. No such portfolio meets the constraints. Relax them."
        )

    def _slopes(self, tail: Floats) -> Floats:
        """g, from multipliers that are first made to sum to 1."""
        total, room = float(tail.sum()), self._caps - tail
        tail = tail / total if total >= 1.0 else tail + room * ((1.0 - total) / room.sum())
        return -tail @ self._returns

    def _proven(self, point: Floats, found: Barrier) -> Answer:
        region, slopes, cost = self._region, self._slopes(found.tail), np.zeros(len(point))
        size, held = float(np.abs(slopes).max()), point[self._held]
        mean = float(np.prod((held / self._shares) ** self._shares))
        for margin in _MARGINS.tolist():
            cost[self._held] = slopes - (1.0 - margin) * found.prices
            with suppress(Unbounded):
                result = solve_linear(cost, region, point)
                proof = certify_linear(0.0, cost, np.full(len(cost), size), region, result)
                if proof.bound >= -_ROUNDING * size:
                    break
        else:
            raise self._failure()
        floor = (1.0 - margin) * float(np.prod(found.prices**self._shares))
        duals = proof.bound_duals / mean, result.row_duals / mean
        return Answer(point, floor, *duals, None, METHOD, found.steps)

    def _failure(self) -> DrcoreError:
        """There is no optimum if some long portfolio of the assets with a budget has no CVaR."""
        scenarios, count = self.request.scenarios, len(self._shares)
        own = ScenarioSet(self._returns, scenarios.given_probabilities)
        long_only = Request(own, Mandate.resolve(None, range(count)), "auto")
        safest = minimize([HingeLoss(tail=1.0, level=self.level)], long_only)
        if safest.bound > _RISKLESS * scenarios.scale:
            return SolverError(f"The {METHOD} method did not converge.")
        weights = np.zeros(len(self.budgets))
        weights[self.budgets > 0.0] = safest.point
        return NoRisk(
            f"A portfolio of {largest_holdings(self.request.mandate, weights)} has no CVaR in "
            "these scenarios, so there is none in which every asset carries a share of it."
        )
