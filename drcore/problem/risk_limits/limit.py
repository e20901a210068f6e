"""What a limit on a convex measure of risk must offer, and the limits on CVaR and CDaR."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.problem.hinge_loss import HingeLoss
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.risk import below_peak, tail_probabilities


class Cut(NamedTuple):
    """The plane constant + row'x, which touches a risk at one portfolio and is nowhere above it."""

    row: Floats
    constant: float


@dataclass(frozen=True)
class RiskLimit(ABC):
    """risk(x) <= cap, where the risk has a level."""

    span: ClassVar[str] = "per period"  # the time that the risk is for, in a message

    level: float
    cap: float

    @property
    @abstractmethod
    def key(self) -> str:
        """The field of `Constraints` that states it."""

    @property
    @abstractmethod
    def measure(self) -> str:
        """The risk's name, for a message."""

    @property
    def label(self) -> str:
        """Its name among the duals and in messages."""
        return f"{self.key}.{self.level}"

    @abstractmethod
    def cut(self, scenarios: ScenarioSet, weights: Floats, *, ray: bool = False) -> Cut:
        """The plane that touches the risk at these weights, or far out along them as a ray."""

    def as_loss(self, scenarios: ScenarioSet) -> HingeLoss | None:
        """The risk as a sum of hinges, if it is one. That is far quicker to limit than by cuts."""
        return None

    def risk(self, scenarios: ScenarioSet, weights: Floats) -> float:
        """The risk of a portfolio."""
        row, constant = self.cut(scenarios, weights)
        return constant + float(row @ weights)


class CVaRLimit(RiskLimit):
    """A limit on the CVaR per scenario period."""

    key, measure = "max_cvar", "CVaR"

    def cut(self, scenarios: ScenarioSet, weights: Floats, *, ray: bool = False) -> Cut:
        """Each asset's mean loss in the portfolio's tail."""
        order = np.argsort(scenarios.excess @ weights)
        covered = np.minimum(np.cumsum(scenarios.probabilities[order]) / (1.0 - self.level), 1.0)
        shares = np.diff(covered, prepend=0.0)
        losses = -shares[shares > 0.0] @ scenarios.excess[order[shares > 0.0]]
        return Cut(losses, -scenarios.risk_free)

    def as_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return HingeLoss(tail=1.0, level=self.level)


class TrackingLimit(RiskLimit):
    """A limit on the CVaR of the return less the benchmark's, per scenario period."""

    key, measure = "max_tracking_cvar", "tracking CVaR"

    def cut(self, scenarios: ScenarioSet, weights: Floats, *, ray: bool = False) -> Cut:
        """Each asset's mean loss, and the benchmark's gain, where the portfolio trails most."""
        hurdle = scenarios.required_benchmark(f"constraints.{self.key}") - scenarios.risk_free
        lead = scenarios.excess @ weights - (0.0 if ray else hurdle)
        tail = tail_probabilities(lead, self.level, scenarios.given_probabilities)
        return Cut(-tail @ scenarios.excess, float(tail @ hurdle))

    def as_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        benchmark = scenarios.required_benchmark(f"constraints.{self.key}")
        return HingeLoss(tail=1.0, level=self.level, benchmark=benchmark)


class CDaRLimit(RiskLimit):
    """A limit on the CVaR of the drawdowns of the summed returns."""

    key, measure, span = "max_cdar", "CDaR", "over these periods"

    def cut(self, scenarios: ScenarioSet, weights: Floats, *, ray: bool = False) -> Cut:
        """Each asset's mean loss from the portfolio's peaks to the dates in its tail."""
        falls = below_peak(scenarios.excess @ weights + (0.0 if ray else scenarios.risk_free))
        tail = tail_probabilities(falls, self.level, scenarios.given_probabilities)
        following = np.arange(1, len(falls) + 1)
        first = np.maximum.accumulate(np.where(falls == 0.0, following, 0))  # row after each peak
        steps = np.bincount(first, tail, len(falls) + 1).astype(float)
        steps[1:] -= tail
        shares = np.cumsum(steps[:-1])  # of the tail's drawdowns that each row is a part of
        return Cut(-shares @ scenarios.excess, -scenarios.risk_free * float(shares.sum()))

    def as_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return HingeLoss(tail=1.0, level=self.level, of_drawdowns=True)
