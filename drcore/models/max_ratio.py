"""The highest mean excess return for each unit of risk."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.methods import APPROXIMATE
from drcore.errors import InputError
from drcore.models.cdar import CDaR
from drcore.models.cvar import CVaR
from drcore.models.lower_partial_moment import LowerPartialMoment
from drcore.models.min_variance import MinVariance
from drcore.problem.hinge_loss import GivenLoss, HingedModel
from drcore.problem.mandate import Mandate
from drcore.problem.model import Answer, Model, Request
from drcore.problem.ratio import Ratio
from drcore.problem.relative import relative_to_benchmark
from drcore.problem.scenario_set import ScenarioSet

Risk = CVaR | CDaR | LowerPartialMoment | MinVariance
_RISKS: dict[str, type[Risk]] = {k.name: k for k in (CVaR, CDaR, LowerPartialMoment, MinVariance)}


@dataclass(frozen=True)
class MaxRatio(Model):
    """Maximise the mean excess return, after costs, over the risk of the excess return.

    `risk` is `CVaR()`, `CDaR()`, `LowerPartialMoment()` or `MinVariance()`. A second moment counts
    by its root, which gives Sortino's and Sharpe's ratios; order 1 gives Omega less 1. The ratio is
    per scenario period. In a study: `risk = "cdar"`, or `risk = { model = "cdar", level = 0.9 }`.
    """

    name: ClassVar[str] = "max-ratio"
    maximised: ClassVar[bool] = True
    knows_kinks: ClassVar[bool] = True
    knows_risk_limits: ClassVar[bool] = True
    needs_risk_free: ClassVar[bool] = True

    risk: Model | Mapping[str, Any] | str = CVaR()  # noqa: RUF009

    def __post_init__(self) -> None:
        object.__setattr__(self, "risk", self._risk())

    @property
    def needs_time_order(self) -> bool:
        return self._risk().needs_time_order

    def stand_in(self) -> Model:
        return self._risk()

    def relative(self) -> Model:
        return _InformationRatio(self.risk)

    def _risk(self) -> Risk:
        """The model of the risk, however that was written."""
        risk: object = {"model": self.risk} if isinstance(self.risk, str) else self.risk
        if isinstance(risk, Mapping):
            settings = dict(risk)
            name = checks.choice("risk.model", settings.pop("model", CVaR.name), _RISKS)
            risk = checks.from_settings(_RISKS[name], settings, "risk")
        if not isinstance(risk, Risk):
            raise InputError(
                "risk: expected drcore.CVaR(), CDaR(), LowerPartialMoment() or MinVariance(), "
                f"got {risk!r}."
            )
        if getattr(risk, "return_weight", 0.0):
            raise InputError("risk.return_weight: the ratio weighs the return. Leave it at 0.")
        return risk

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return self._value(scenarios, weights, 0.0)

    def net_objective(self, scenarios: ScenarioSet, mandate: Mandate, weights: Floats) -> float:
        return self._value(scenarios, weights, mandate.charged(weights))

    def solve(self, request: Request) -> Answer:
        if request.method in APPROXIMATE:
            raise InputError(
                f"method: {request.method!r} is not exact, and so cannot prove a ratio the "
                "highest. Leave the method at 'auto'."
            )
        return self._ratio(request.scenarios).maximize(request)

    def _value(self, scenarios: ScenarioSet, weights: Floats, charge: float) -> float:
        reward, risk = self._ratio(scenarios).parts(scenarios, weights, charge)
        return reward / risk if risk > 0.0 else math.inf if reward > 0.0 else 0.0

    def _ratio(self, scenarios: ScenarioSet) -> Ratio:
        """Its risk is that of the return less the risk-free rate."""
        risk = self._risk().reduced(scenarios)
        if isinstance(risk, HingedModel):
            loss = replace(risk.hinge_loss(scenarios), benchmark=scenarios.risk_free)
            return Ratio(GivenLoss(loss), 1)
        if isinstance(risk, LowerPartialMoment):
            reference = scenarios.each("reference", risk.reference) + scenarios.risk_free
            risk = replace(risk, reference=reference)
        return Ratio(risk, 2)


class _InformationRatio(MaxRatio):
    """With the benchmark in place of the risk-free rate."""

    def stand_in(self) -> Model:
        return relative_to_benchmark(self._risk())

    def _ratio(self, scenarios: ScenarioSet) -> Ratio:
        hurdle = scenarios.expect(scenarios.required_benchmark("relative")) - scenarios.risk_free
        risk = self.stand_in().reduced(scenarios)
        return Ratio(risk, 1 if isinstance(risk, HingedModel) else 2, hurdle, "the benchmark")
