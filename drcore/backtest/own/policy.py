"""Deciding by the user's own weights. The constraints are checked, and never imposed."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest import post_trade
from drcore.backtest.own.model import OwnModel, Rule
from drcore.backtest.own.weights import checked_weights
from drcore.backtest.policy import GIVEN, Decision, Policy
from drcore.checks import listing
from drcore.notice import Notice
from drcore.problem import Solution
from drcore.problem.cardinality import PositionLimits
from drcore.problem.model import Answer
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.trading import Trading
from drcore.scenarios.windows import Window


class OwnPolicy(Policy):
    """Hands the rule copies of the past, and takes its weights for the solution."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._own = cast(OwnModel, self._model)
        self.position_limits = PositionLimits(len(self._securities), 0.0, self._securities)

    def decide(
        self, window: Window, held: Floats, risk_free: float, *, is_first_purchase: bool
    ) -> Decision:
        self._window, self._held = window, held
        decision = super().decide(window, held, risk_free, is_first_purchase=is_first_purchase)
        notices = (*self._own.doubts(pd.Timestamp(window.days[-1])), *_about_limits(decision))
        return decision._replace(notices=notices, waived={})

    @cached_property
    def _rule(self) -> Rule:
        return self._own.rule()

    def _solve(self, scenarios: ScenarioSet, trading: Trading | None) -> Solution:
        weights = self._ask()[self._window.assets]
        duals = np.zeros(len(weights)), np.zeros(len(self._mandate.labels))
        answer = Answer(weights, math.nan, *duals, None, GIVEN, 0)
        return Solution(math.nan, math.nan, GIVEN, 0, answer, self._mandate, 1.0)

    def _ask(self) -> Floats:
        """The cash asset is not shown: its volatility of zero would break most rules."""
        window, assets = self._window, pd.Index(self._whole.assets)
        columns = np.flatnonzero(self._securities[window.assets])
        shown = window.assets[columns]
        # Copies, since a view could be written to, and has the later rows behind it.
        dates = pd.DatetimeIndex(window.days.copy(), name="date")
        past = pd.DataFrame(window.returns.take(columns, axis=1), dates, assets[shown], copy=False)
        holdings = pd.Series(self._held[shown], assets[shown])
        given = self._rule(past, holdings) if len(shown) else {}
        return checked_weights(given, assets, shown, self._cash)


def _about_limits(decision: Decision) -> Iterator[Notice]:
    if broken := post_trade.breaches(decision, decision.weights):
        message = f"Its weights break the constraints, and are used as given: {listing(broken)}."
        yield Notice(post_trade.BEYOND_LIMIT, message)
    total, budget = float(decision.weights.sum()), decision.mandate.constraints.budget
    if budget is not None and abs(total - budget) > post_trade.UNSEEN:
        rest = (
            "What is left over is cash" if total <= 1.0 else "What exceeds the wealth is borrowed"
        )
        message = (
            f"Its weights sum to {total:z.2%} against a budget of {budget:.0%}, and are used as "
            f"given. {rest}."
        )
        yield Notice("off-budget", message)
