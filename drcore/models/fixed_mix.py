"""The same weights at every decision, such as 60/40. A baseline."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.problem.constraints import Constraints, PerAsset, check_per_asset, listed_values
from drcore.problem.mandate import per_asset
from drcore.problem.model import Answer, Model, Request
from drcore.problem.scenario_set import ScenarioSet

# Weights whose sizes sum to this much are percentages or money, and not leverage.
_NOT_WEIGHTS = 10.0


@dataclass(frozen=True)
class FixedMix(Model):
    """These weights, by name, whatever the constraints say. "*" stands for the assets not named.

    What they leave of the wealth is cash, and what they take beyond it is borrowed. In a backtest,
    the weight of an asset that cannot be held yet, or any longer, stays in cash too.
    """

    name: ClassVar[str] = "fixed-mix"
    maximised: ClassVar[bool] = False
    baseline: ClassVar[bool] = True
    weighs_costs: ClassVar[bool] = False
    can_be_relative: ClassVar[bool] = False

    weights: PerAsset

    def __post_init__(self) -> None:
        check_per_asset("weights", self.weights, infinite=False)
        if not hasattr(self.weights, "items") and np.ndim(self.weights) == 0:
            raise InputError("weights: expected weights by asset, such as SPY 0.6 and TLT 0.4.")
        if not (sizes := np.abs(listed_values(self.weights))).size:
            raise InputError("weights: name at least one asset.")
        if sizes.sum() >= _NOT_WEIGHTS:
            raise InputError(
                f"weights: they are shares of the wealth, so {sizes.max():g}% is "
                f"{sizes.max() / 100:g}."
            )

    def limits(
        self, given: Constraints | None, assets: "pd.Index[Any] | range", cash: int | None = None
    ) -> Constraints:
        """Bounds that leave each security its own weight, and no other."""
        lower = per_asset("weights", self.weights, assets, 0.0)
        upper = lower.copy()
        if cash is not None:
            lower[cash], upper[cash] = -np.inf, np.inf
        return Constraints(lower, upper, budget=None)

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return 0.0

    def solve(self, request: Request) -> Answer:
        mandate = request.mandate
        point = np.where(mandate.securities, mandate.region.lower, 0.0)
        if mandate.cash is not None:
            point[mandate.cash] = 1.0 - point.sum()
        bound_duals, row_duals = np.zeros(len(point)), np.zeros(len(mandate.labels))
        return Answer(point, 0.0, bound_duals, row_duals, None, "fixed", 0)
