"""The last step of a backtest on its own: what a live account should hold now."""

import datetime

import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.backtest import calendar
from drcore.backtest import plan as planning
from drcore.backtest.strategy import Decision, Policy, Strategy, completed
from drcore.backtest.threads import one_blas_thread
from drcore.errors import InputError
from drcore.models.constraints import PerAsset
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
        self.cost_rates = planning.cost_rates(history, cost_bps)

    def is_due(self, next_date: pd.Timestamp) -> bool:
        """Whether the backtest would decide on the last row, were this the date of the next."""
        dates = self._history.dates
        if next_date <= dates[-1]:
            raise InputError(f"next_date: it must be after {self._history.day(-1)}.")
        extended = dates.insert(len(dates), next_date)
        return len(dates) - 1 in calendar.decision_rows(extended, self._rebalance, self._first)

    def decide(self, strategy: Strategy, held: Floats) -> Decision:
        """The backtest's own policy, on the last window and the present weights."""
        history = self._history
        rows = calendar.holding_rows(self._rebalance, history.decision_year)
        strategy = completed(strategy, None, self._cost_aware)
        policy = Policy(strategy, history.assets, self.cost_rates / rows, self._band)
        windows = Windows(history.returns, history.dates, self._length, self._members, self._needed)
        with one_blas_thread():
            return policy.decide(windows.ending_at(len(history.dates) - 1), held)
