"""What a limit on a convex measure of risk must offer, and the limit on CVaR."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.problem.hinge_loss import HingeLoss
from drcore.problem.scenario_set import ScenarioSet


class Cut(NamedTuple):
    """The plane constant + row'x, which touches a risk at one portfolio and is nowhere above it."""

    row: Floats
    constant: float


@dataclass(frozen=True)
class RiskLimit(ABC):
    """risk(x) <= cap, where the risk has a level."""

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
    def cut(self, scenarios: ScenarioSet, weights: Floats) -> Cut:
        """The plane that touches the risk at these weights."""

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

    def cut(self, scenarios: ScenarioSet, weights: Floats) -> Cut:
        """Each asset's mean loss in the portfolio's tail."""
        order = np.argsort(scenarios.excess @ weights)
        covered = np.minimum(np.cumsum(scenarios.probabilities[order]) / (1.0 - self.level), 1.0)
        shares = np.diff(covered, prepend=0.0)
        losses = -shares[shares > 0.0] @ scenarios.excess[order[shares > 0.0]]
        return Cut(losses, -scenarios.risk_free)

    def as_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return HingeLoss(tail=1.0, level=self.level)
