"""Markowitz's trade-off of mean against variance (2.1). A baseline."""

from dataclasses import dataclass
from typing import ClassVar

from drcore import checks
from drcore.arrays import Floats
from drcore.problem.covariance import check_shrinkage, covariance, variance
from drcore.problem.model import Request
from drcore.problem.quadratic_loss import QuadraticModel
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.measures import MeanLessVariance, Measure


@dataclass(frozen=True)
class MeanVariance(QuadraticModel):
    """Maximise mean - variance / risk_tolerance: the paper's model (2.1).

    Mean and variance both grow in proportion to the horizon, so one tolerance means the same at
    any frequency. The default is about as cautious as the default kinked utility: for normal
    returns of small mean and deviation s, a loss slope of 2.25 trades mean against risk as a
    tolerance of 4 s does, which for stocks is 0.04 daily and 0.18 monthly.
    """

    name: ClassVar[str] = "mean-variance"
    maximised: ClassVar[bool] = True

    risk_tolerance: float = 0.1
    shrinkage: str | None = None

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.number("risk_tolerance", self.risk_tolerance, above=0.0)
        check_shrinkage(self.shrinkage)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        risk = variance(scenarios, weights, self.shrinkage)
        return (
            scenarios.risk_free
            + float(scenarios.mean_excess @ weights)
            - risk / self.risk_tolerance
        )

    def certainty_equivalent(self) -> Measure:
        return MeanLessVariance(self.risk_tolerance)

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        risk = covariance(request.scenarios, self.shrinkage)
        return risk * (2.0 / self.risk_tolerance), -request.scenarios.mean_excess

    def constant_loss(self, request: Request) -> float:
        return -request.scenarios.risk_free
