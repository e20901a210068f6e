"""Filtered historical simulation: the past's shocks at the present's volatility."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.scenarios.base import Generator

# After a spell of stale prices the volatility is near zero, and the ratio would have no bound.
_MAX_RESCALING = 10.0


@dataclass(frozen=True)
class Filtered(Generator):
    """Each return times its asset's present volatility, over the volatility known before it.

    Volatility is the root of an exponentially weighted mean of squared returns. The window's first
    half-life only starts that mean, and gives no scenarios. The scenarios are then shifted to the
    window's mean: a return is not expected to be higher because the market is wilder.

    Attributes:
        volatility_half_life: The age, in rows, at which a squared return counts half.
    """

    name: ClassVar[str] = "filtered"

    volatility_half_life: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("volatility_half_life", self.volatility_half_life, at_least=1.0)

    def keeps_dates(self) -> bool:
        return True

    def _describe(self) -> str:
        return (
            "the window's returns, rescaled to the present volatility "
            f"(a half-life of {self.volatility_half_life:g})"
        )

    def _generate(self, returns: Floats, weights: Floats, day: int) -> tuple[Floats, Floats]:
        first = math.ceil(self.volatility_half_life)
        if 2 * first > len(returns):
            raise InputError(
                f"scenarios.volatility_half_life: {self.volatility_half_life:g} needs a window of "
                f"{2 * first} rows, but it has {len(returns)}. Lower it or lengthen the window."
            )
        squares = pd.DataFrame(returns**2).ewm(halflife=self.volatility_half_life)
        volatility = np.sqrt(squares.mean().to_numpy())
        before, now = volatility[first - 1 : -1], volatility[-1]
        ratios = np.divide(now, before, out=np.ones_like(before), where=before > 0.0)
        rescaled = returns[first:] * ratios.clip(1.0 / _MAX_RESCALING, _MAX_RESCALING)
        chances = weights[first:] / weights[first:].sum()
        return rescaled + (weights @ returns - chances @ rescaled), chances
