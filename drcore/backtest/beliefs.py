"""A strategy's expected returns and views, laid over the scenarios of each window."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drcore.backtest.strategy import Strategy, needing_dates, views_of
from drcore.errors import StrategyError
from drcore.problem.scenario_set import ScenarioSet
from drcore.scenarios.expected import ExpectedReturns
from drcore.scenarios.windows import Window


class Beliefs:
    """Moves scenarios to the expected returns, and then reweights them to meet the views."""

    def __init__(
        self,
        strategy: Strategy,
        assets: "pd.Index[Any]",
        cash: int | None,
        benchmark: Hashable | None = None,
    ) -> None:
        """A `benchmark` that has the name of an asset is that asset, and moves with it."""
        self._assets, self._needing_dates = assets, needing_dates(strategy)
        self._tracked = np.array([asset == benchmark for asset in assets])
        given = strategy.expected_returns
        self._expected = None if given is None else ExpectedReturns(given, assets, cash)
        self._views = views_of(strategy)
        if self._views is not None:
            self._views.check_assets(assets, "views.")

    def applied(
        self, window: Window, scenarios: ScenarioSet, floored: int
    ) -> tuple[ScenarioSet, int]:
        """The new scenarios, and how many returns have been raised to -100% in all."""
        if self._needing_dates and scenarios.labels is None:
            raise StrategyError(
                f"scenarios: {self._needing_dates} needs consecutive rows in time order. Have the "
                "function return a DataFrame labelled with the window's dates, or its last ones."
            )
        if self._expected is not None:
            shifts = self._expected.shifts(window, scenarios.mean)
            returns, benchmark = scenarios.returns + shifts, scenarios.benchmark
            if benchmark is not None:
                benchmark = benchmark + shifts[self._tracked[window.assets]].sum()
            floored += int(np.count_nonzero(returns < -1.0))
            scenarios = replace(scenarios, returns=np.maximum(returns, -1.0), benchmark=benchmark)
        if self._views is not None:
            found = self._views.posterior(scenarios, self._assets[window.assets], "views.")
            if not np.array_equal(found, scenarios.probabilities):
                scenarios = replace(scenarios, given_probabilities=found)
        return scenarios, floored
