"""From a window to the scenarios that a model is handed."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest.benchmark import BENCHMARK, in_window
from drcore.errors import InputError
from drcore.problem.scenario_set import PerScenario, ScenarioSet
from drcore.scenarios import Historical
from drcore.scenarios.base import Generator, Sampler
from drcore.scenarios.windows import Window


class ScenarioSource:
    """A strategy's scenarios, for any window over some assets."""

    def __init__(
        self,
        generator: Generator,
        assets: "pd.Index[Any]",
        cash: int | None = None,
        *,
        with_benchmark: bool = False,
    ) -> None:
        """`cash` is the position among the assets of a column that stands for cash.

        A benchmark is drawn with the assets, as one more column, so that they move together.
        """
        self._with_benchmark, self._benchmark_column = with_benchmark, len(assets)
        if with_benchmark:
            assets = pd.Index([*assets, BENCHMARK], tupleize_cols=False)
        # Plain history is the window itself, and is not copied.
        self._sampler = None if generator == Historical() else Sampler(generator, assets, cash)
        self._horizon, self._cash = generator.rows_spanned(), cash

    def scenarios(self, window: Window, risk_free: float = 0.0) -> tuple[ScenarioSet, int]:
        """The scenarios, and how many of their returns had to be raised to -100%.

        `risk_free` is what cash earns in one row. It earns that in every scenario, compounded
        over the horizon: its past is no risk, and no generator is fitted on it.
        """
        if self._horizon > 1:
            risk_free = (1.0 + risk_free) ** self._horizon - 1.0
        benchmark = in_window(window) if self._with_benchmark else None
        if self._sampler is None:
            returns = self._with_cash(window.returns, window, risk_free)
            return ScenarioSet(returns, None, window.dates, risk_free, benchmark), 0
        riskless = window._replace(returns=self._with_cash(window.returns, window, 0.0))
        if benchmark is None:
            returns, probabilities, days, floored = self._sampler.sample(riskless)
        else:
            columns = np.append(window.assets, self._benchmark_column)
            joint = Window(np.column_stack((riskless.returns, benchmark)), columns, window.days)
            returns, probabilities, days, floored = self._sampler.sample(joint)
            returns, benchmark = returns[:, :-1].copy(), returns[:, -1].copy()
        returns = self._with_cash(returns, window, risk_free)
        given_probabilities = probabilities if np.ptp(probabilities) else None
        if days is None:
            return _Undated(returns, given_probabilities, None, risk_free, benchmark), floored
        labels = partial(pd.DatetimeIndex, days)
        return ScenarioSet(returns, given_probabilities, labels, risk_free, benchmark), floored

    def _with_cash(self, returns: Floats, window: Window, rate: float) -> Floats:
        return (
            returns if self._cash is None else np.where(window.assets == self._cash, rate, returns)
        )


class _Undated(ScenarioSet):
    """Scenarios that are not the window's rows, so that no list of values can belong to them."""

    def each(self, name: str, values: PerScenario) -> float | Floats:
        if np.ndim(values):
            raise InputError(
                f"{name}: it has a value for each row, but simulated and stress scenarios are not "
                "rows of the window. Give one number."
            )
        return super().each(name, values)
