"""The highest reward over risk, as a series of problems of least risk (Dinkelbach 1967).

The reward N is the mean excess return less the mandate's charge. The risk r is the k-th root of
what a model minimises, for k of 1 or 2. At a price p, that model solves

    minimise r^k - p N

under all the limits, from the last answer. The best ratio is where p N = k r^k. For k = 1 the next
price is that of the best portfolio so far. For k = 2, p N - 2 r^2 is piecewise linear in p, so the
secant method finds its root exactly.

A solve with the bound B proves r - N p / s >= (B + (k - 1) r^k) / s for every portfolio, where s is
the slope of r^k at its answer. If the right side is not negative, no ratio is above s / p. So each
price is set a hair low, and the last solve is the proof.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.kinks import OBJECTIVE
from drcore.engine.problem import Unbounded
from drcore.errors import SolverError
from drcore.problem.hinge_loss import GivenLoss, HingeLoss
from drcore.problem.mandate import Mandate
from drcore.problem.model import Answer, Model, NoReward, NoRisk, Request, Start
from drcore.problem.risk_limits import risk_limits, solve_limited
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.sizing import with_least_cash

# The share by which prices are set low. It grows if rounding error hides the proof.
_MARGIN = 1e-10
# A reward or a risk below this share of the typical return is zero but for rounding.
_ROUNDING = 1e-11
# An exact method's bound may fall short by this share of it, and the ratio's gap then says so.
_EXACT = 1e-9
# A portfolio with a higher ratio has no risk but the solvers' error.
_RISKLESS = 1e5
# So has one with a ratio above 1 and a second moment whose root is below this share of the typical
# return, such as a bill whose prices were rounded.
_LOST_IN_SQUARES = 1e-4
# A ray is judged by a portfolio this far along it. No optimum is beyond the second.
_FAR, _VAST = 1e12, 1e6
# The first price is raised by this factor: with cash, one that is too low buys nothing.
_BOLDER = 1.2
# Factors by which a price changes: at most, and where the secant is no guide.
_LONGEST_STEP, _STEP = 100.0, 4.0
_USUAL_SOLVES, _SOLVES = 25, 100
_TIE = 1e-13  # ratios that differ by less than this share are equal


class _Found(NamedTuple):
    """A portfolio, and the price at which it was the best."""

    weights: Floats
    reward: float
    risk: float
    price: float = math.inf

    @property
    def ratio(self) -> float:
        return self.reward / self.risk


_NOTHING = _Found(np.zeros(0), reward=0.0, risk=1.0)


@dataclass(frozen=True)
class Ratio:
    """The reward over the `power`-th root of a model's objective."""

    risk: Model
    power: int
    hurdle: float = 0.0  # the mean return that must be beaten, less the risk-free rate
    rival: str = "the risk-free rate"  # its name

    def parts(
        self, scenarios: ScenarioSet, weights: Floats, charge: float = 0.0
    ) -> tuple[float, float]:
        """The reward and the risk."""
        risk = self.risk.objective(scenarios, weights)
        reward = float(scenarios.mean_excess @ weights) - self.hurdle - charge
        return reward, risk if self.power == 1 else math.sqrt(max(risk, 0.0))

    def maximize(self, request: Request) -> Answer:
        """The best portfolio. It raises NoReward or NoRisk if there is no such thing."""
        scale, margin = request.scenarios.scale, _MARGIN
        price, ceiling, iterations = self._first_price(request), math.inf, 0
        tried: list[_Found] = []
        best, proof = _NOTHING, None
        for _ in range(_SOLVES):
            found, answer = self._solve(self.risk, price, request)
            tried.append(found)
            if answer is not None:
                iterations += answer.iterations
                request = replace(request, start=Start(answer.point, answer.threshold))
            if found.reward > _ROUNDING * scale and found.ratio > best.ratio:
                best = found
            elif best is _NOTHING:
                best = self._highest_reward(request)
            if answer and (proven := self._ceiling(found, answer.bound, best, scale)) < ceiling:
                ceiling, proof = proven, _per_unit(answer, price * best.risk)
            if ceiling <= best.ratio * (1.0 + 10.0 * margin):
                break
            root = 1.0 / best.ratio if self.power == 1 else _next_root(tried)
            if abs(root / price - 1.0) < 2.0 * margin or len(tried) > _USUAL_SOLVES:
                margin = min(4.0 * margin, 0.5)
            price = root * (1.0 - margin)
        weights = with_least_cash(request, best.weights, partial(self._is_as_good, request, best))
        if np.abs(weights).max() > _VAST * max(abs(request.mandate.constraints.budget or 0.0), 1.0):
            raise Unbounded(weights)
        if proof is None:
            raise SolverError(f"The best ratio had not been proven after {_SOLVES} solves.")
        return replace(proof, point=weights, bound=-ceiling, iterations=iterations)

    def _ceiling(self, found: _Found, bound: float, best: _Found, scale: float) -> float:
        """The ratio that a solve proves no portfolio to exceed. Infinite if it proves nothing."""
        slope = self.power * found.risk ** (self.power - 1)
        spare = bound + (self.power - 1) * found.risk**self.power
        if slope <= 0.0 or spare < -_EXACT * scale * slope:
            return math.inf
        return (slope + max(-spare, 0.0) / best.risk) / found.price

    def _found(self, request: Request, weights: Floats, price: float = math.inf) -> _Found:
        charge = request.mandate.charged(weights)
        return _Found(weights, *self.parts(request.scenarios, weights, charge), price)

    def _first_price(self, request: Request) -> float:
        """That of the start, or of weights in proportion to the means above zero."""
        means, scale = np.maximum(request.scenarios.mean_excess, 0.0), request.scenarios.scale
        guesses = [means / (means.sum() or 1.0)]
        for weights in guesses if request.start is None else [request.start.weights, *guesses]:
            reward, risk = self.parts(request.scenarios, weights)
            if min(reward, risk) > _ROUNDING * scale:
                return _BOLDER * self.power * risk**self.power / reward
        return scale ** (self.power - 1)

    def _solve(self, model: Model, price: float, request: Request) -> tuple[_Found, Answer | None]:
        """The optimum at a price or, without an answer, a portfolio far along a ray."""
        mandate, scenarios = request.mandate, request.scenarios
        priced = replace(request, mandate=_with_reward(mandate, scenarios, price, self.hurdle))
        limits, answer = risk_limits(mandate.constraints), None
        try:
            answer = solve_limited(model, priced, limits) if limits else model.solve(priced)
            weights = answer.point
        except Unbounded as error:
            ray = error.ray[: len(mandate.assets)]
            weights = _FAR * ray / np.abs(ray).max()
        found, rounding = self._found(request, weights, price), _ROUNDING * scenarios.scale
        is_lost = self.power == 2 and found.risk < _LOST_IN_SQUARES * scenarios.scale
        most = found.risk * (1.0 if is_lost else _RISKLESS)
        if found.risk < -rounding or found.reward > max(most, rounding):
            raise NoRisk(
                f"A portfolio of {largest_holdings(mandate, weights)} beats {self.rival} and "
                "has no risk in these scenarios, so the ratio has no highest value."
            )
        return found, answer

    def _highest_reward(self, request: Request) -> _Found:
        indifferent = GivenLoss(HingeLoss(kinks=(0.0,), steps=(0.0,)))
        found, _ = self._solve(indifferent, 1.0, replace(request, method="auto"))
        if found.reward <= _ROUNDING * request.scenarios.scale:
            costs = ", after costs," if request.mandate.charged(found.weights) else ""
            raise NoReward(
                f"No portfolio within the constraints is expected to beat {self.rival}: the "
                f"highest mean excess return{costs} is {found.reward:z.3g} per period."
            )
        return found

    def _is_as_good(self, request: Request, best: _Found, weights: Floats) -> bool:
        found = self._found(request, weights)
        return found.reward >= found.risk * best.ratio * (1.0 - _TIE)


def largest_holdings(mandate: Mandate, weights: Floats) -> str:
    """The assets of a portfolio for a message, largest first."""
    sizes = np.abs(weights)
    order = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes > sizes.max() / 1000.0)]
    return checks.listing(mandate.assets[j] for j in order.tolist())


def _with_reward(mandate: Mandate, scenarios: ScenarioSet, price: float, hurdle: float) -> Mandate:
    """The mandate whose charge is -price * N."""
    kinks = mandate.kinks
    slopes = kinks.slopes * np.where(kinks.rows == OBJECTIVE, price, 1.0)[:, None]
    return replace(
        mandate,
        charge=price * (mandate.charge - scenarios.mean_excess),
        fixed_charge=price * (mandate.fixed_charge + hurdle),
        kinks=replace(kinks, slopes=slopes),
    )


def _per_unit(answer: Answer, unit: float) -> Answer:
    """With its multipliers as changes in the ratio."""
    return replace(
        answer,
        bound_duals=answer.bound_duals / unit,
        row_duals=answer.row_duals / unit,
        risk_duals={label: dual / unit for label, dual in answer.risk_duals.items()},
        scenario_duals=None,
    )


def _next_root(tried: list[_Found]) -> float:
    """An estimate of the price at which p N - 2 r^2 turns from negative to positive."""
    prices = [each.price for each in tried]
    values = [each.price * each.reward - 2.0 * each.risk**2 for each in tried]
    low = max((p for p, value in zip(prices, values, strict=True) if value <= 0.0), default=0.0)
    high = min(
        (p for p, value in zip(prices, values, strict=True) if value > 0.0), default=math.inf
    )
    last = tried[-1]
    least, most = last.price / _LONGEST_STEP, last.price * _LONGEST_STEP
    if len(tried) == 1:
        return min(2.0 * last.risk**2 / last.reward, most) if last.reward > 0.0 else most
    # Where one side of the root is nearly flat, the secant only creeps along it.
    errors = np.abs(values)
    creeps = len(tried) > 2 and errors[-2:].min() > errors[:-2].min() / 2.0
    is_bracketed = low > 0.0 and high < math.inf
    if values[-1] != values[-2] and not (creeps and is_bracketed):
        root = prices[-1] - values[-1] * (prices[-1] - prices[-2]) / (values[-1] - values[-2])
        if low <= (root := min(max(root, least), most)) <= high:
            return root
    if is_bracketed:
        return math.sqrt(low * high)
    return _STEP * low or high / _STEP
