"""Turning the past and the current holdings into target weights, for backtests and live runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Floats, Ints
from drcore.errors import InfeasibleError, InputError
from drcore.models import Constraints, Model, Solution
from drcore.models.mandate import Mandate
from drcore.models.optimize import check_model, solve
from drcore.models.scenario_set import ScenarioSet
from drcore.models.solution import weights_of
from drcore.scenarios.windows import Window


@dataclass(frozen=True)
class Strategy:
    """A model with settings of its own. Its `constraints` replace those of the backtest."""

    model: Model
    constraints: Constraints | None = None
    method: str = "auto"

    def __post_init__(self) -> None:
        check_model(self.model, self.method)
        if not isinstance(self.constraints, Constraints | None):
            raise InputError(f"constraints: expected drcore.Constraints, got {self.constraints!r}.")


@dataclass(frozen=True)
class Decision:
    """Target weights, with the problem and the solution behind them."""

    targets: Floats  # for every asset; zero for those without a full window
    solution: Solution
    scenarios: ScenarioSet


class Policy:
    """A strategy at work. It is handed one window at a time, and so cannot see the future."""

    def __init__(
        self, strategy: Strategy, constraints: Constraints | None, assets: "pd.Index[Any]"
    ) -> None:
        self._strategy = strategy
        self._whole = Mandate.resolve(strategy.constraints or constraints, assets)
        self._mandate = self._whole
        self._assets: Ints | None = None
        self._earlier: Solution | None = None

    def decide(self, window: Window) -> Decision:
        """Solve the window, starting from the previous decision."""
        if not len(window.assets):
            raise InfeasibleError("No asset has a return on every date of the window.")
        if window.assets is not self._assets:
            self._assets, self._mandate = window.assets, self._whole.among(window.assets)
        scenarios = ScenarioSet(window.returns, labels=window.dates)
        strategy = self._strategy
        solution = solve(strategy.model, scenarios, self._mandate, strategy.method, self._earlier)
        self._earlier = solution
        targets = np.zeros(len(self._whole.assets))
        targets[window.assets] = weights_of(solution)
        return Decision(targets, solution, scenarios)
