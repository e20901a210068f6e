"""Models that are piecewise linear."""

from abc import abstractmethod
from typing import ClassVar

from drcore.models.base import Answer, Model, Request
from drcore.models.hinge_loss import HingeLoss, minimize
from drcore.models.scenario_set import ScenarioSet


class HingedModel(Model):
    """A model that any of the engine's methods can solve."""

    fallbacks: ClassVar[tuple[str, ...]] = ("lifted", "active-set", "interior-point")

    @abstractmethod
    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        """The objective, negated if it is maximised."""

    def solve(self, request: Request) -> Answer:
        return minimize([self.hinge_loss(request.scenarios)], request)
