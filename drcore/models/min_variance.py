"""The least variance. A baseline."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drcore.arrays import Floats
from drcore.problem.covariance import check_shrinkage, covariance, variance
from drcore.problem.model import Request
from drcore.problem.quadratic_loss import QuadraticModel
from drcore.problem.scenario_set import ScenarioSet


@dataclass(frozen=True)
class MinVariance(QuadraticModel):
    """Minimise the variance."""

    name: ClassVar[str] = "min-variance"
    maximised: ClassVar[bool] = False

    shrinkage: str | None = None

    def __post_init__(self) -> None:
        check_shrinkage(self.shrinkage)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return variance(scenarios, weights, self.shrinkage)

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        risk = covariance(request.scenarios, self.shrinkage)
        return 2.0 * risk, np.zeros(len(risk))
