"""The classical opponents, under the same constraints as any other model."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.certificate import violation
from drcore.errors import InputError
from drcore.models.base import Answer, Model, Request
from drcore.models.covariance import SHRINKAGES, covariance, variance
from drcore.models.quadratic_loss import METHOD, minimize
from drcore.models.scenario_set import ScenarioSet
from drcore.stats.measures import MeanLessVariance, Measure

# Equal weights may miss a constraint by this much, as their sum does by rounding.
_ROUNDING = 1e-13


class QuadraticModel(Model):
    """A model whose loss is x'Qx / 2 + c'x. An outside library solves it, not our engine."""

    baseline: ClassVar[bool] = True

    @abstractmethod
    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        """Q and c."""

    def solve(self, request: Request) -> Answer:
        if request.method != "auto":
            raise InputError(
                f"method: the {self.name} model is a quadratic programme, which "
                f"{request.method!r} does not solve. Leave the method at 'auto'."
            )
        return self._solve(request)

    def _solve(self, request: Request) -> Answer:
        return minimize(*self.quadratic_loss(request), request)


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
        _check_shrinkage(self.shrinkage)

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

    def _solve(self, request: Request) -> Answer:
        answer = super()._solve(request)
        return replace(answer, bound=answer.bound - request.scenarios.risk_free)


@dataclass(frozen=True)
class MinVariance(QuadraticModel):
    """Minimise the variance."""

    name: ClassVar[str] = "min-variance"
    maximised: ClassVar[bool] = False

    shrinkage: str | None = None

    def __post_init__(self) -> None:
        _check_shrinkage(self.shrinkage)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return variance(scenarios, weights, self.shrinkage)

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        risk = covariance(request.scenarios, self.shrinkage)
        return 2.0 * risk, np.zeros(len(risk))


@dataclass(frozen=True)
class EqualWeight(QuadraticModel):
    """Equal weights or, where the constraints forbid them, the nearest that they allow."""

    name: ClassVar[str] = "equal-weight"
    maximised: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = False

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return 0.0

    def quadratic_loss(self, request: Request) -> tuple[Floats, Floats]:
        # Under a budget, any common target has the same nearest portfolio.
        count = len(request.mandate.assets)
        return np.eye(count), np.full(count, -1.0 / count)

    def _solve(self, request: Request) -> Answer:
        mandate, count = request.mandate, len(request.mandate.assets)
        point, iterations = mandate.extend(np.full(count, 1.0 / count)), 0
        if violation(mandate.region, point) > _ROUNDING:
            nearest = super()._solve(request)
            point, iterations = nearest.point, nearest.iterations
        # The distance only picks among portfolios: the objective is 0, and no limit costs anything.
        bound_duals, row_duals = np.zeros(len(point)), np.zeros(len(mandate.labels))
        return Answer(point, 0.0, bound_duals, row_duals, None, METHOD, iterations)


def _check_shrinkage(shrinkage: str | None) -> None:
    if shrinkage is not None:
        checks.choice("shrinkage", shrinkage, SHRINKAGES)
