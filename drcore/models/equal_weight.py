"""The same weight in every asset. A baseline."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drcore.arrays import Floats
from drcore.problem.model import Answer, Request
from drcore.problem.quadratic_loss import METHOD, QuadraticModel
from drcore.problem.scenario_set import ScenarioSet

# Equal weights may miss a constraint by this much, as their sum does by rounding.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class EqualWeight(QuadraticModel):
    """Equal weights or, where the constraints forbid them, the nearest that they allow."""

    name: ClassVar[str] = "equal-weight"
    maximised: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = False
    can_be_relative: ClassVar[bool] = False

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return 0.0

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        # Under a budget, any common target has the same nearest portfolio.
        count = len(request.mandate.assets)
        return np.eye(count), np.full(count, -1.0 / count)

    def _solve(self, request: Request) -> Answer:
        mandate, count = request.mandate, len(request.mandate.assets)
        point, iterations = np.full(count, 1.0 / count), 0
        if mandate.violation(point) > _ROUNDING:
            nearest = super()._solve(request)
            point, iterations = nearest.point, nearest.iterations
        # The distance only picks among portfolios: the objective is 0, and no limit costs anything.
        bound_duals, row_duals = np.zeros(len(point)), np.zeros(len(mandate.labels))
        return Answer(point, 0.0, bound_duals, row_duals, None, METHOD, iterations)
