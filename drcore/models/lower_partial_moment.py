"""Lower partial moments (Fishburn 1977): the mean shortfall, and the semivariance."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.problem import squared_shortfall
from drcore.problem.hinge_loss import GivenLoss, HingeLoss
from drcore.problem.model import Answer, Model, Request, check_own_method
from drcore.problem.scenario_set import PerScenario, ScenarioSet


@dataclass(frozen=True)
class LowerPartialMoment(Model):
    """Minimise E[max(reference - return, 0)^order], for an order of 1 or 2.

    The reference is a return per scenario period: a number, or one for each scenario.
    """

    name: ClassVar[str] = "lower-partial-moment"
    maximised: ClassVar[bool] = False
    knows_kinks: ClassVar[bool] = True

    order: int = 2
    reference: PerScenario = 0.0

    def __post_init__(self) -> None:
        checks.widen(self)
        if checks.number("order", self.order) not in (1, 2):
            raise InputError(f"order: must be 1 or 2, got {self.order:g}.")
        checks.per_period_returns("reference", self.reference)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        shortfall = scenarios.each("reference", self.reference) - scenarios.portfolio(weights)
        return scenarios.expect(np.maximum(shortfall, 0.0) ** self.order)

    def reduced(self, scenarios: ScenarioSet) -> Model:
        if self.order == 2:
            return self
        reference = scenarios.each("reference", self.reference)
        return GivenLoss(HingeLoss(kinks=(reference,), steps=(1.0,)))

    def solve(self, request: Request) -> Answer:
        if self.order == 1:
            return self.reduced(request.scenarios).solve(request)
        check_own_method(request, "a lower partial moment of order 2")
        reference = request.scenarios.each("reference", self.reference)
        return squared_shortfall.minimize(reference, request)
