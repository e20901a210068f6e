"""The last step of a backtest on its own: what a live account should hold now."""

import pandas as pd

from drcore import calendar
from drcore.arrays import Floats
from drcore.backtest import slips
from drcore.backtest.plan import Plan
from drcore.backtest.policy import Decision
from drcore.backtest.rules import Rules
from drcore.backtest.strategy import Strategy
from drcore.backtest.threads import one_blas_thread
from drcore.errors import InputError


class Latest:
    """A history whose last row is today."""

    def __init__(self, returns: pd.DataFrame, rules: Rules) -> None:
        self.returns, self.plan = returns, Plan(returns, rules)

    def is_due(self, next_date: pd.Timestamp) -> bool:
        """Whether the backtest would decide on the last row, were this the date of the next."""
        plan, dates = self.plan, self.plan.history.dates
        if next_date <= dates[-1]:
            raise InputError(f"next_date: it must be after {plan.history.day(-1)}.")
        extended = dates.insert(len(dates), next_date)
        due = calendar.decision_rows(extended, plan.rules.rebalance, plan.first_row)
        return len(dates) - 1 in due

    def decide(
        self, strategy: Strategy, held: Floats, *, is_first_purchase: bool | None = None
    ) -> Decision:
        """The backtest's own policy, on the last window and the present weights.

        Unless told otherwise, an account with nothing but cash is making its first purchase.
        """
        plan, today = self.plan, len(self.plan.history.dates) - 1
        policy = plan.policy(strategy)
        if is_first_purchase is None:
            is_first_purchase = not policy.holds_securities(held)
        with one_blas_thread():
            window, rate = plan.windows().ending_at(today), plan.known_rate(today)
            decision = policy.decide(window, held, rate, is_first_purchase=is_first_purchase)
        doubts = (*slips.in_plan(plan), *slips.in_strategy(plan, None, strategy, today))
        return decision._replace(notices=(*doubts, *decision.notices))
