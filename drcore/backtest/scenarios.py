"""From a window to the scenarios that a model is handed."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.models.scenario_set import PerScenario, ScenarioSet
from drcore.scenarios import Historical
from drcore.scenarios.base import Generator, Sampler
from drcore.scenarios.windows import Window


class Source:
    """A strategy's scenarios, for any window over some assets."""

    def __init__(self, generator: Generator, assets: "pd.Index[Any]") -> None:
        # Plain history is the window itself, and is not copied.
        self._sampler = None if generator == Historical() else Sampler(generator, assets)

    def scenarios(self, window: Window) -> tuple[ScenarioSet, int]:
        """The scenarios, and how many of their returns had to be raised to -100%."""
        if self._sampler is None:
            return ScenarioSet(window.returns, labels=window.dates), 0
        returns, probabilities, days, floored = self._sampler.sample(window)
        unequal = probabilities if np.ptp(probabilities) else None
        if days is None:
            return _Undated(returns, unequal), floored
        return ScenarioSet(returns, unequal, partial(pd.DatetimeIndex, days)), floored


class _Undated(ScenarioSet):
    """Scenarios that are not the window's rows, so that no list of values can belong to them."""

    def each(self, name: str, values: PerScenario) -> float | Floats:
        if np.ndim(values):
            raise InputError(
                f"{name}: it has a value for each row, but simulated and stress scenarios are not "
                "rows of the window. Give one number."
            )
        return super().each(name, values)
