"""Turning the past and the current holdings into target weights, for backtests and live runs."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.backtest.scenarios import Source
from drcore.errors import InfeasibleError, InputError
from drcore.models import Constraints, Model, Solution
from drcore.models.mandate import Mandate
from drcore.models.optimize import check_model, solve
from drcore.models.scenario_set import ScenarioSet
from drcore.models.solution import weights_of
from drcore.models.trading import Trading
from drcore.scenarios import Historical
from drcore.scenarios.base import Generator, as_generator
from drcore.scenarios.inputs import as_local
from drcore.scenarios.windows import Window

_PLAIN_HISTORY = Historical()


@dataclass(frozen=True)
class Strategy:
    """A model with settings of its own, which replace those of the backtest unless None.

    `scenarios` is a generator from `drcore.scenarios`. It is fitted on each window anew.
    """

    model: Model
    constraints: Constraints | None = None
    _: KW_ONLY
    method: str = "auto"
    cost_aware: bool | None = None
    scenarios: Generator | Mapping[str, Any] = _PLAIN_HISTORY

    def __post_init__(self) -> None:
        check_model(self.model, self.method)
        if not isinstance(self.constraints, Constraints | None):
            raise InputError(f"constraints: expected drcore.Constraints, got {self.constraints!r}.")
        if self.cost_aware is not None:
            checks.flag("cost_aware", self.cost_aware)
        generator = generator_of(self)
        object.__setattr__(self, "scenarios", generator)
        if getattr(self.model, "shrinkage", None) and not generator.keeps_dates():
            raise InputError(
                f"shrinkage: it would take {generator.name} scenarios for independent "
                "observations, and shrink too little. Leave it out, or use historical or "
                "filtered scenarios."
            )

    @property
    def horizon(self) -> int:
        """The rows that one scenario spans. Objectives and risk limits are for that long."""
        return generator_of(self).rows_spanned()

    def describe_scenarios(self) -> str:
        """Where its scenarios come from, as a phrase for a report."""
        return generator_of(self).describe()


def completed(strategy: Strategy, constraints: Constraints | None, cost_aware: bool) -> Strategy:
    """With the backtest's settings where it has none of its own."""
    aware = cost_aware if strategy.cost_aware is None else strategy.cost_aware
    return replace(strategy, constraints=strategy.constraints or constraints, cost_aware=aware)


def generator_of(strategy: Strategy) -> Generator:
    """Its scenarios' generator, however that was written."""
    return as_generator("scenarios", strategy.scenarios, Historical.name)


class Decision(NamedTuple):
    """Target weights, with the problem and the solution behind them."""

    targets: Floats  # for every asset; zero for those without a full window
    weights: Floats  # for the assets of the window
    solution: Solution
    scenarios: ScenarioSet
    assets: Ints  # of the window, as positions among all
    in_band: bool  # the holdings are close enough, so nothing is to be traded
    rows: int  # of the window
    floored: int  # how many simulated returns were raised to -100%
    waived: Mapping[int, str]  # the bounds that lapse, by the position of an asset left out


class Policy:
    """A strategy at work. It is handed one window at a time, and so cannot see the future."""

    def __init__(
        self, strategy: Strategy, assets: "pd.Index[Any]", costs: Floats, band: float
    ) -> None:
        """`costs` are each asset's cost rate, spread over the rows until the next decision."""
        self._model, self._method = _on_local_dates(strategy.model), strategy.method
        self._band = band
        self.horizon = strategy.horizon
        self._source = Source(generator_of(strategy), assets)
        # An objective covers one horizon, and so bears the cost of that many rows.
        self._costs = costs * self.horizon if strategy.cost_aware and costs.any() else None
        self._whole = Mandate.resolve(strategy.constraints, assets)
        self._mandate = self._whole
        self._assets: Ints | None = None
        self._waived: Mapping[int, str] = {}
        self._earlier: Solution | None = None

    def decide(self, window: Window, held: Floats) -> Decision:
        """Solve the window. `held` has the present weight of every asset."""
        if not len(window.assets):
            raise InfeasibleError("No eligible asset has a return on every date of the window.")
        if window.assets is not self._assets:
            self._assets, self._mandate = window.assets, self._whole.among(window.assets)
            self._waived = self._whole.waived_by(window.assets)
        scenarios, floored = self._source.scenarios(window)
        trading = self._trading(held, window.assets)
        solution = solve(
            self._model, scenarios, self._mandate, self._method, self._earlier, trading
        )
        self._earlier = solution
        targets = weights = weights_of(solution)
        if len(weights) < len(held):
            targets = np.zeros(len(held))
            targets[window.assets] = weights
        in_band = self._band > 0.0 and self._is_in_band(held, targets, window.assets)
        rows = len(window.returns)
        return Decision(
            targets,
            weights,
            solution,
            scenarios,
            window.assets,
            in_band,
            rows,
            floored,
            self._waived,
        )

    def _trading(self, held: Floats, eligible: Ints) -> Trading | None:
        """None if neither the objective nor a limit depends on the holdings."""
        costs = None if self._costs is None else self._costs[eligible]
        if self._whole.constraints.max_turnover is None:
            return None if costs is None else Trading(held[eligible], costs)
        closing = np.abs(np.delete(held, eligible)).sum() if len(eligible) < len(held) else 0.0
        return Trading(held[eligible], costs, float(closing))

    def _is_in_band(self, held: Floats, targets: Floats, eligible: Ints) -> bool:
        """An empty account must still buy, and an asset that is no longer eligible must go."""
        keepable = 0 < np.count_nonzero(held) == np.count_nonzero(held[eligible])
        return bool(keepable and np.abs(targets - held).max() <= self._band)


def _on_local_dates(model: Model) -> Model:
    """With each setting that is a Series labelled as the windows' rows are."""
    dated = {
        name: value.set_axis(as_local(value.index))
        for name, value in vars(model).items()
        if isinstance(value, pd.Series)
    }
    return replace(model, **dated) if dated else model  # type: ignore[type-var]
