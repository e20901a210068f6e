"""Piecewise-linear losses, and the reduction of a sum of them to the canonical problem."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from drcore.arrays import Floats
from drcore.engine import drawdown, methods
from drcore.engine.certificate import certify
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem
from drcore.problem.linearisation import solve_linearised
from drcore.problem.model import Answer, Model, Request
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.risk import TailRisk, below_peak


@dataclass(frozen=True)
class HingeLoss:
    """A loss in the portfolio's return y, each term a number or one for each scenario:

        constant + E[-slope * y + sum over k of steps[k] * max(0, kinks[k] - y)] + tail * CVaR(y)

    The CVaR is the least over a of a + E[max(0, -y - a)] / (1 - level): a hinge with a threshold.
    With `of_drawdowns` it is that of the drawdowns of y. Throughout, y is net of the `benchmark`.
    """

    slope: float | Floats = 0.0
    kinks: tuple[float | Floats, ...] = ()
    steps: tuple[float | Floats, ...] = ()
    constant: float = 0.0
    tail: float = 0.0
    level: float = 0.0
    of_drawdowns: bool = False
    benchmark: float | Floats = 0.0

    def at(self, returns: Floats, scenarios: ScenarioSet) -> float:
        """The loss of a portfolio with these returns."""
        net = returns - self.benchmark
        losses = -self.slope * net
        for kink, step in zip(self.kinks, self.steps, strict=True):
            losses += step * np.maximum(kink - net, 0.0)
        risk = self.tail_risk(returns, scenarios).cvar if self.tail else 0.0
        return self.constant + scenarios.expect(losses) + self.tail * risk

    def tail_risk(self, returns: Floats, scenarios: ScenarioSet) -> TailRisk:
        """The best threshold of a portfolio with these returns, and the CVaR that it gives."""
        net = returns - self.benchmark
        return scenarios.tail_risk(below_peak(net) if self.of_drawdowns else net, self.level)

    def times(self, factor: float) -> "HingeLoss":
        """The loss multiplied by a positive number."""
        steps = tuple(factor * step for step in self.steps)
        slope, constant, tail = factor * self.slope, factor * self.constant, factor * self.tail
        return replace(self, slope=slope, steps=steps, constant=constant, tail=tail)

    def far_out(self) -> "HingeLoss":
        """How the loss grows along a ray, where the kinks and the constant no longer count."""
        return replace(self, kinks=(0.0,) * len(self.kinks), constant=0.0, benchmark=0.0)


class HingedModel(Model):
    """A model that any of the engine's methods can solve."""

    knows_kinks: ClassVar[bool] = True
    piecewise_linear: ClassVar[bool] = True
    fallbacks: ClassVar[tuple[str, ...]] = ("lifted", "active-set", "interior-point")

    @abstractmethod
    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        """The objective, negated if it is maximised."""

    def solve(self, request: Request) -> Answer:
        return minimize([self.hinge_loss(request.scenarios)], request)


@dataclass(frozen=True)
class GivenLoss(HingedModel):
    """A loss as a model, for other models to build on."""

    maximised: ClassVar[bool] = False

    loss: HingeLoss

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return self.loss.at(scenarios.portfolio(weights), scenarios)

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return self.loss


def minimize(losses: Sequence[HingeLoss], request: Request) -> Answer:
    """The least sum of the losses and the mandate's charge."""
    if len(request.mandate.kinks) and request.method not in ("auto", "active-set"):
        return solve_linearised(partial(minimize, losses), request)
    problem = canonical(losses, request)
    start = _start(losses, request)
    method = methods.choose(request.method, problem, start)
    if layers := _drawdown_layers(losses):
        result, certificate = drawdown.solve(problem, layers, method, start)
    else:
        result = methods.solve(problem, method, start)
        certificate = certify(problem, result)
    variables = len(request.mandate.charge)
    slope = sum(loss.slope for loss in losses)
    return Answer(
        point=result.point[:variables],
        bound=certificate.bound,
        bound_duals=certificate.bound_duals,
        row_duals=result.row_duals,
        scenario_duals=result.hinge_duals.sum(axis=0) + slope * request.scenarios.probabilities,
        method=method,
        iterations=result.iterations,
        threshold=float(result.point[-1]) if len(result.point) == variables + 1 else None,
    )


def canonical(losses: Sequence[HingeLoss], request: Request) -> Problem:
    """One layer of hinges for each kink and each CVaR. The thresholds are the last variables."""
    scenarios, mandate = request.scenarios, request.mandate
    count, assets = scenarios.returns.shape
    tails = [loss for loss in losses if loss.tail]
    cost = np.concatenate((mandate.charge, [loss.tail for loss in tails]))
    layers: list[tuple[float | Floats, float | Floats, int]] = []
    constant = mandate.fixed_charge
    for loss in losses:
        hurdle = loss.benchmark - scenarios.risk_free
        constant += loss.constant + scenarios.expect(loss.slope * hurdle)
        if not isinstance(loss.slope, float):
            cost[:assets] -= (loss.slope * scenarios.probabilities) @ scenarios.excess
        elif loss.slope:
            cost[:assets] -= loss.slope * scenarios.mean_excess
        for kink, step in zip(loss.kinks, loss.steps, strict=True):
            layers.append((kink + loss.benchmark, step, NO_THRESHOLD))
    for threshold, loss in enumerate(tails, len(mandate.charge)):
        layers.append((loss.benchmark, loss.tail / _tail_size(loss.level, scenarios), threshold))

    offsets, weights = np.empty((len(layers), count)), np.empty((len(layers), count))
    for layer, (kink, step, _) in enumerate(layers):
        offsets[layer] = kink - scenarios.risk_free
        np.multiply(step, scenarios.probabilities, out=weights[layer])
    hinges = Hinges(scenarios.excess, offsets, weights, tuple(layer[2] for layer in layers))
    region = mandate.region
    if tails:
        infinite = np.array([np.inf] * len(tails))
        region = region.with_variables(-infinite, infinite)
    return Problem(cost, hinges, region, constant, mandate.kinks.with_variables(len(tails)))


def _tail_size(level: float, scenarios: ScenarioSet) -> float | Floats:
    """Its probability. At a level of 1, a tail that any one scenario fills gives the worst."""
    if level < 1.0:
        return 1.0 - level
    return np.where(scenarios.probabilities > 0.0, scenarios.probabilities / 2.0, 1.0)


def _drawdown_layers(losses: Sequence[HingeLoss]) -> list[int]:
    first = sum(len(loss.kinks) for loss in losses)
    tails = enumerate((loss for loss in losses if loss.tail), first)
    return [layer for layer, loss in tails if loss.of_drawdowns]


def _start(losses: Sequence[HingeLoss], request: Request) -> Floats | None:
    """The earlier threshold keeps the earlier basis. Without one, the best is the VaR."""
    start, scenarios = request.start, request.scenarios
    if start is None:
        return None
    tails = [loss for loss in losses if loss.tail]
    if len(tails) == 1 and start.threshold is not None:
        thresholds = [start.threshold]
    else:
        thresholds = [
            loss.tail_risk(scenarios.portfolio(start.weights), scenarios).var for loss in tails
        ]
    return np.concatenate((request.mandate.extend(start.weights), thresholds))
