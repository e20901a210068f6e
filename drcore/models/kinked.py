"""The paper's kinked linear utility (3.5)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.scenario_set import PerScenario, ScenarioSet, one_number
from drcore.stats.measures import Measure, SureReturn


@dataclass(frozen=True)
class KinkedUtility(HingedModel):
    """Maximise the expectation of a utility that is steeper below a reference return than above.

    With u = return - reference, the utility is gain_slope * u for u >= 0 and loss_slope * u below.
    Each setting is a number, or one for each scenario. The reference is per scenario period.
    The default 2.25 is the loss aversion that the paper's examples use.
    """

    name: ClassVar[str] = "kinked"
    maximised: ClassVar[bool] = True

    loss_slope: PerScenario = 2.25
    gain_slope: PerScenario = 1.0
    reference: PerScenario = 0.0

    def __post_init__(self) -> None:
        loss = checks.numbers("loss_slope", self.loss_slope)
        gain = checks.numbers("gain_slope", self.gain_slope)
        checks.per_period_returns("reference", self.reference)
        if (gain < 0.0).any():
            raise InputError(f"gain_slope: must not be negative, got {gain.min():g}.")
        labelled = isinstance(self.loss_slope, pd.Series) or isinstance(self.gain_slope, pd.Series)
        if not loss.ndim or not gain.ndim or (loss.shape == gain.shape and not labelled):
            _check_loss_averse(loss, gain)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        loss, gain, reference = self._settings(scenarios)
        surplus = scenarios.portfolio(weights) - reference
        return float(scenarios.probabilities @ np.minimum(gain * surplus, loss * surplus))

    def certainty_equivalent(self) -> Measure:
        loss = one_number("loss_slope", self.loss_slope)
        gain = one_number("gain_slope", self.gain_slope)
        reference = one_number("reference", self.reference)
        return SureReturn(lambda y: np.minimum(gain * (y - reference), loss * (y - reference)))

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        loss, gain, reference = self._settings(scenarios)
        if not (isinstance(loss, float) or isinstance(gain, float)):
            _check_loss_averse(loss, gain)
        return HingeLoss(gain, (reference,), (loss - gain,), scenarios.expect(gain * reference))

    def _settings(
        self, scenarios: ScenarioSet
    ) -> tuple[float | Floats, float | Floats, float | Floats]:
        return (
            scenarios.each("loss_slope", self.loss_slope),
            scenarios.each("gain_slope", self.gain_slope),
            scenarios.each("reference", self.reference),
        )


def _check_loss_averse(loss: Floats, gain: Floats) -> None:
    if (loss < gain).any():
        losses, gains = np.broadcast_arrays(loss, gain)
        worst = np.argmin(losses - gains)
        where = f" in scenario {worst}" if losses.ndim else ""
        raise InputError(
            f"loss_slope: {losses.flat[worst]:g} is below gain_slope {gains.flat[worst]:g}{where}. "
            "A loss must weigh at least as much as an equal gain."
        )
