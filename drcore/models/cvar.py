"""Conditional value at risk (2.12)."""

from dataclasses import dataclass
from typing import ClassVar

from drcore import checks
from drcore.arrays import Floats
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.measures import MeanLessTail, Measure


@dataclass(frozen=True)
class CVaR(HingedModel):
    """Minimise the mean of the worst `1 - level` of losses, less `return_weight` times the mean."""

    name: ClassVar[str] = "cvar"
    maximised: ClassVar[bool] = False

    level: float = 0.95
    return_weight: float = 0.0

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.level("level", self.level)
        checks.number("return_weight", self.return_weight, at_least=0.0)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        returns = scenarios.portfolio(weights)
        risk = scenarios.tail_risk(returns, self.level).cvar
        return risk - self.return_weight * scenarios.expect(returns) if self.return_weight else risk

    def certainty_equivalent(self) -> Measure:
        return MeanLessTail(self.level, self.return_weight)

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return HingeLoss(slope=float(self.return_weight), tail=1.0, level=self.level)
