"""A strategy's matched baseline: the least variance for at least its expected return.

This is the comparison of Cremers, Kritzman and Page (2005). The baseline is solved in the
strategy's own scenarios and under its constraints, and trades an account of its own.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import cast

import numpy as np

from drcore import checks
from drcore.backtest.policy import Decision, Policy
from drcore.backtest.simulation import Simulation
from drcore.backtest.strategy import Strategy
from drcore.errors import InfeasibleError, InputError, SolverError
from drcore.models import MinVariance
from drcore.notice import Notice
from drcore.problem import Solution
from drcore.problem.frontier import RISK_NEUTRAL
from drcore.problem.optimize import solve
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.solution import weights_of, with_weights
from drcore.problem.trading import Trading
from drcore.scenarios.windows import Window

MATCHED = "matched"
"""What comparisons call a strategy's matched baseline."""

# A floor at the highest attainable mean leaves one portfolio, which rounding can shut out. It is
# then eased by these shares of a typical return, in turn.
_EASINGS = (0.0, 1e-9, 1e-7)
# Weights this close are one portfolio. Kept apart, their rounding errors would be tested.
_SAME_WEIGHT = 1e-7


class MatchedPolicy(Policy):
    """Decides in the scenarios of `lead`, the strategy's decision on the same date."""

    lead: Decision | None = None
    fell_short = False  # of the strategy's expected return, at the last decision

    def _scenarios(self, window: Window, risk_free: float) -> tuple[ScenarioSet, int]:
        self.fell_short = False
        if self.lead is None:
            raise InfeasibleError("The strategy kept its holdings.")
        return self.lead.scenarios, self.lead.floored

    def _solve(self, scenarios: ScenarioSet, trading: Trading | None) -> Solution:
        assert self.lead is not None
        weights = weights_of(self.lead.solution)
        wanted = scenarios.expect(scenarios.portfolio(weights))
        try:
            solution = self._least_variance(wanted, scenarios, trading)
        except InfeasibleError:  # as from other holdings, under a turnover limit
            unpriced = trading and replace(trading, costs=None)
            highest = solve(RISK_NEUTRAL, scenarios, self._mandate, "auto", None, unpriced)
            self.fell_short = True
            solution = self._least_variance(min(highest.objective, wanted), scenarios, trading)
        is_same = np.abs(weights_of(solution) - weights).max() <= _SAME_WEIGHT
        return with_weights(solution, weights) if is_same else solution

    def _least_variance(
        self, floor: float, scenarios: ScenarioSet, trading: Trading | None
    ) -> Solution:
        def eased(share: float) -> Solution:
            lowered = floor - share * scenarios.scale if share else floor
            limits = replace(self._mandate.constraints, min_return=lowered)
            mandate = replace(self._mandate, constraints=limits)
            return solve(self._model, scenarios, mandate, "auto", self._earlier, trading)

        for share in _EASINGS[:-1]:
            with suppress(InfeasibleError, SolverError):
                return eased(share)
        return eased(_EASINGS[-1])


class MatchedPair:
    """A strategy's walk with its baseline's, one decision at a time, so that they share scenarios.

    Nothing that befalls the baseline stops the strategy: it ends as a notice.
    """

    def __init__(self, lead: Simulation, strategy: Strategy) -> None:
        plan, market = lead.plan, lead.market
        cost_aware = strategy.cost_aware if strategy.model.weighs_costs else False
        rival = Strategy(
            MinVariance(), strategy.constraints, cost_aware=cost_aware, scenarios=strategy.scenarios
        )
        self._lead, self._policy = lead, cast(MatchedPolicy, plan.policy(rival, MatchedPolicy))
        self.baseline: Simulation | None = Simulation(
            lead.name, plan, market, self._policy, always_holds=True
        )
        self.notices: list[Notice] = []

    def run(self, decided: Callable[[], None]) -> None:
        assert self.baseline is not None
        steps, history = self.baseline.steps(), self._lead.plan.history
        short, held = [], []
        for row, decision in zip(self._lead.plan.rows.tolist(), self._lead.steps(), strict=True):
            self._policy.lead = decision
            if (own := self._step(steps)) is None and decision is not None:
                held.append(history.day(row))
            elif own is not None and self._policy.fell_short:
                short.append(history.day(row))
            decided()
        self._step(steps)  # from the last decision to the last date
        if self.baseline is None:
            return
        if short:
            self._note(
                "could not reach its expected return within the constraints on "
                f"{checks.listing(short)}, and took the highest that it could."
            )
        if held:
            self._note(f"could not meet the constraints on {checks.listing(held)}, and held on.")

    def _step(self, steps: Iterator[Decision | None]) -> Decision | None:
        try:
            return next(steps, None)
        except (InputError, SolverError) as error:
            self.baseline = None
            reason = str(error).removeprefix(self._lead.name)
            reason = reason.replace(", deciding on", "On", 1) if reason[0] == "," else f"It{reason}"
            self._note(f"is left out. {reason}")
            return None

    def _note(self, what: str) -> None:
        name = self._lead.name
        self.notices.append(
            Notice(MATCHED, f"The matched baseline of {name} {what}", strategy=name)
        )
