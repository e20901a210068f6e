"""A limit on CVaR in terms of its scenarios, ranked around the VaR of a portfolio."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.engine.problem import product
from drcore.problem.hinge_loss import HingeLoss
from drcore.problem.scenario_set import ScenarioSet


class Ranking(NamedTuple):
    """The worst scenarios, worst first. The band around the VaR runs from `first` to the end."""

    order: Ints
    first: int
    var: float


@dataclass(frozen=True)
class Tail:
    """The limit that the CVaR of the loss, hurdle - excess @ x, is at most `cap`."""

    scenarios: ScenarioSet
    level: float
    cap: float
    hurdles: Floats
    shares: Floats  # of the tail that each scenario can fill: its probability over 1 - level

    @classmethod
    def of(cls, excess: HingeLoss, scenarios: ScenarioSet) -> Self:
        """From a CVaR less its limit."""
        hurdles = np.broadcast_to(excess.benchmark - scenarios.risk_free, len(scenarios.returns))
        shares = scenarios.probabilities / (1.0 - excess.level)
        return cls(scenarios, excess.level, -excess.constant, hurdles, shares)

    def losses(self, weights: Floats) -> Floats:
        """A portfolio's loss in each scenario."""
        return self.hurdles - product(self.scenarios.excess, weights)

    def excess(self, losses: Floats) -> float:
        """By how much the CVaR of these losses is above the cap."""
        return self.scenarios.tail_risk(-losses, self.level).cvar - self.cap

    def rank(self, losses: Floats, reach: int) -> Ranking:
        """With a band of `reach` scenarios on each side of the VaR, as far as there are any."""
        count = int(len(losses) * (1.0 - self.level)) + reach + 2
        while True:  # once, if the scenarios are equally likely
            count = min(count, len(losses))
            worst = np.argpartition(losses, -count)[-count:]
            order = worst[np.argsort(-losses[worst])]
            edge = min(int(self.shares[order].cumsum().searchsorted(1.0)), count - 1)
            if edge + reach < count or count == len(losses):
                return Ranking(order[: edge + reach + 1], max(edge - reach, 0), losses[order[edge]])
            count *= 2
