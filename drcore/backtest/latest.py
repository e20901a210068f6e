"""The last step of a backtest on its own: what a live account should hold now."""

import datetime
from collections.abc import Hashable

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.backtest import calendar, slips
from drcore.backtest import plan as planning
from drcore.backtest.cash import cash_column, known_rates, risk_free_rates
from drcore.backtest.strategy import Decision, Policy, Strategy, completed
from drcore.backtest.threads import one_blas_thread
from drcore.errors import InputError
from drcore.problem.constraints import PerAsset
from drcore.scenarios.windows import Windows


class Latest:
    """A history whose last row is today. The keywords are those of `walk_forward`."""

    def __init__(
        self,
        returns: pd.DataFrame,
        *,
        window: int | str,
        rebalance: str | int,
        min_window: int | None = None,
        cost_bps: PerAsset = 0.0,
        cost_aware: bool = False,
        band: float = 0.0,
        universe: pd.DataFrame | None = None,
        start: str | datetime.date | None = None,
        periods_per_year: float | None = None,
        risk_free: "float | pd.Series[float]" = 0.0,
        cash: Hashable | None = None,
    ) -> None:
        self._history = history = planning.History.checked(returns, periods_per_year)
        self._length, self._needed = planning.window_lengths(history, window, min_window)
        self._members = planning.members(history, universe)
        self._first = planning.first_decision(
            history, self._length, self._needed, self._members, start
        )
        calendar.check_rebalance(rebalance)
        self._rebalance, self._cost_aware = rebalance, checks.flag("cost_aware", cost_aware)
        self._band = planning.band(band)
        self._cash = cash_column(history, cash)
        self.cost_rates = planning.cost_rates(history, cost_bps, self._cash)
        rates = risk_free_rates(history, risk_free)
        known = known_rates(history, rates)
        self._risk_free = float(np.nan_to_num(known[-1]))  # what cash is known to earn in a row
        self._slips = (
            *slips.in_history(history, rebalance, rates, self._cash),
            *slips.in_first_rate(history, known, -1),
        )

    def is_due(self, next_date: pd.Timestamp) -> bool:
        """Whether the backtest would decide on the last row, were this the date of the next."""
        dates = self._history.dates
        if next_date <= dates[-1]:
            raise InputError(f"next_date: it must be after {self._history.day(-1)}.")
        extended = dates.insert(len(dates), next_date)
        return len(dates) - 1 in calendar.decision_rows(extended, self._rebalance, self._first)

    def decide(
        self, strategy: Strategy, held: Floats, *, is_first_purchase: bool | None = None
    ) -> Decision:
        """The backtest's own policy, on the last window and the present weights.

        Unless told otherwise, an account with nothing but cash is making its first purchase.
        """
        history = self._history
        rows = calendar.holding_rows(self._rebalance, history.decision_year)
        strategy = completed(strategy, None, self._cost_aware)
        policy = Policy(strategy, history.assets, self.cost_rates / rows, self._band, self._cash)
        if is_first_purchase is None:
            is_first_purchase = not policy.holds_securities(held)
        windows = Windows(history.returns, history.dates, self._length, self._members, self._needed)
        with one_blas_thread():
            window = windows.ending_at(len(history.dates) - 1)
            decision = policy.decide(
                window, held, self._risk_free, is_first_purchase=is_first_purchase
            )
        doubts = (
            *self._slips,
            *slips.in_constraints(None, strategy.constraints, None),
            *slips.in_stresses(None, strategy, history, self._cash),
        )
        return decision._replace(notices=(*doubts, *decision.notices))
