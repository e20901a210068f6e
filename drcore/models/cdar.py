"""Conditional drawdown at risk (Chekhlov, Uryasev and Zabarankin 2005)."""

from dataclasses import dataclass
from typing import ClassVar

from drcore import checks
from drcore.arrays import Floats
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.scenario_set import ScenarioSet


@dataclass(frozen=True)
class CDaR(HingedModel):
    """Minimise the mean of the worst `1 - level` of drawdowns, less `return_weight` times the mean.

    A drawdown is the fall of the summed returns since their peak, and the start is a peak. So the
    scenarios must be consecutive periods, oldest first. `level=1` is the largest drawdown.
    """

    name: ClassVar[str] = "cdar"
    maximised: ClassVar[bool] = False

    level: float = 0.95
    return_weight: float = 0.0

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.level("level", self.level, may_be_one=True)
        checks.number("return_weight", self.return_weight, at_least=0.0)

    @property
    def needs_time_order(self) -> bool:
        return True

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return self.hinge_loss(scenarios).at(scenarios.portfolio(weights), scenarios)

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        return HingeLoss(float(self.return_weight), tail=1.0, level=self.level, of_drawdowns=True)
