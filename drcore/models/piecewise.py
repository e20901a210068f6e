"""A concave utility with any number of kinks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.problem.hinge_loss import HingedModel, HingeLoss
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.measures import Measure, SureReturn


@dataclass(frozen=True)
class PiecewiseUtility(HingedModel):
    """Maximise the expectation of a piecewise-linear utility that is zero at a return of zero.

    Attributes:
        kinks: The returns per scenario period at which the slope changes, from the lowest up.
        slopes: One more than the kinks, from the worst losses up. They must not rise.
    """

    name: ClassVar[str] = "piecewise"
    maximised: ClassVar[bool] = True

    kinks: Sequence[float]
    slopes: Sequence[float]

    def __post_init__(self) -> None:
        for name in ("kinks", "slopes"):
            values = checks.numbers(name, getattr(self, name))
            if values.ndim != 1:
                raise InputError(f"{name}: expected a list of numbers, got {values.tolist()}.")
            object.__setattr__(self, name, tuple(values.tolist()))
        if len(self.slopes) != len(self.kinks) + 1:
            raise InputError(
                f"slopes: {len(self.kinks)} kinks need {len(self.kinks) + 1} slopes, "
                f"got {len(self.slopes)}."
            )
        checks.per_period_returns("kinks", self.kinks)
        if (np.diff(self.kinks) <= 0.0).any():
            raise InputError(f"kinks: they must rise, got {list(self.kinks)}.")
        if (np.diff(self.slopes) > 0.0).any() or self.slopes[-1] < 0.0:
            raise InputError(
                "slopes: from the worst losses up, they must not rise or be negative, so that the "
                f"utility is concave and increasing; got {list(self.slopes)}."
            )

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return 0.0 - self.hinge_loss(scenarios).at(scenarios.portfolio(weights), scenarios)

    def certainty_equivalent(self) -> Measure:
        kinks, steps = np.array(self.kinks), np.diff(self.slopes)
        return SureReturn(
            lambda y: self.slopes[-1] * y + np.maximum(kinks - y[:, None], 0.0) @ steps
        )

    def hinge_loss(self, scenarios: ScenarioSet) -> HingeLoss:
        steps = -np.diff(self.slopes)
        at_zero = float(steps @ np.maximum(self.kinks, 0.0))
        if not self.kinks:  # the engine's methods expect a layer of hinges
            return HingeLoss(self.slopes[0], (0.0,), (0.0,))
        return HingeLoss(self.slopes[-1], tuple(self.kinks), tuple(steps.tolist()), -at_zero)
