"""The rules applied to a history: checked once, and shared by every strategy."""

import datetime
import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from drcore import calendar, checks
from drcore.arrays import Floats, Ints, Mask
from drcore.backtest.benchmark import BENCHMARK, benchmark_returns
from drcore.backtest.cash import cash_column, known_rates, risk_free_rates
from drcore.backtest.history import History
from drcore.backtest.own.model import OwnModel
from drcore.backtest.own.policy import OwnPolicy
from drcore.backtest.policy import Policy
from drcore.backtest.rules import Rules
from drcore.backtest.strategy import Strategy
from drcore.errors import InputError
from drcore.scenarios.windows import Windows

EXPANDING = "expanding"
_YEARS_BEFORE_EXPANDING = 3
_DATE_TYPES = (str, datetime.date, np.datetime64)


class Plan:
    """When decisions are made, what they see, and what trading and cash cost and earn.

    Backtests, sweeps and rebalances all start here, so they cannot read the rules differently.
    """

    def __init__(self, returns: pd.DataFrame, rules: Rules) -> None:
        self.rules = rules
        self.history = history = History.checked(returns, rules.periods_per_year)
        # The length is None if the window expands.
        self.window, self.min_window = _window_lengths(history, rules.window, rules.min_window)
        self.members = _members(history, rules.universe)  # rows by assets
        self.first_row = _first_decision(
            history, self.window, self.min_window, self.members, rules.start
        )
        self.lag = _execution_lag(history, rules.lag)
        self.cash = cash_column(history, rules.cash)
        self.risk_free = risk_free_rates(history, rules.risk_free)  # by row; NaN where unknown
        self.costs = rules.costs.for_assets(history.assets, self.cash, history.periods_per_year)
        self.benchmark = benchmark_returns(history, rules.benchmark)
        self.level = checks.level("level", rules.level)
        calendar.check_rebalance(rules.rebalance)
        checks.choice("on_infeasible", rules.on_infeasible, ("raise", "hold"))
        checks.flag("cost_aware", rules.cost_aware)
        checks.number("band", rules.band, at_least=0.0, below=1.0)

    @cached_property
    def rows(self) -> Ints:
        """The rows of the decisions whose trades earn at least one return."""
        history = self.history
        rows = calendar.decision_rows(history.dates, self.rules.rebalance, self.first_row)
        rows = rows[rows + self.lag + 1 < len(history.dates)]
        if not len(rows):
            raise InputError(
                f"window: the first window is full on {history.day(self.first_row)} and the data "
                f"ends on {history.day(-1)}, which leaves no rebalance with a return after it. "
                "Shorten the window or use more history."
            )
        return rows

    @property
    def first_return_row(self) -> int:
        """The first row that the portfolio earns."""
        return int(self.rows[0]) + self.lag + 1

    @cached_property
    def known_rates(self) -> Floats:
        """What cash is known to earn in a row, at each row's close. NaN before the first rate."""
        return known_rates(self.history, self.risk_free)

    def known_rate(self, row: int) -> float:
        """What a decision on this row expects cash to earn in a row."""
        rate = float(self.known_rates[row])
        return 0.0 if math.isnan(rate) else rate

    def windows(self) -> Windows:
        """The window of any row."""
        history = self.history
        return Windows(
            history.returns,
            history.dates,
            self.window,
            self.members,
            self.min_window,
            self.benchmark,
        )

    def policy(self, strategy: Strategy, kind: type[Policy] = Policy) -> Policy:
        """The strategy's policy, with the shared rules where it has none of its own."""
        rules = self.rules
        cost_aware = rules.cost_aware if strategy.cost_aware is None else strategy.cost_aware
        held_rows = calendar.holding_rows(rules.rebalance, self.history.decision_year)
        costs = rules.costs.for_assets(self.history.assets, self.cash, self.history.decision_year)
        weighed = cost_aware and not costs.is_free
        if isinstance(strategy.model, OwnModel):
            kind = OwnPolicy
        return kind(
            replace(strategy, constraints=strategy.constraints or rules.constraints),
            self.history.assets,
            costs.spread(held_rows, strategy.horizon) if weighed else None,
            rules.band,
            self.cash,
            None if rules.benchmark is None else rules.benchmark.name or BENCHMARK,
        )


def _window_lengths(history: History, window: object, min_window: object) -> tuple[int | None, int]:
    """The length of a rolling window, or None, and the rows that the first decision needs."""
    if not isinstance(window, str):
        if min_window is not None:
            raise InputError(f"min_window: it applies only where the window is {EXPANDING!r}.")
        length = checks.whole("window", window, at_least=1)
        return length, length
    checks.choice("window", window, [EXPANDING])
    if min_window is None:
        return None, max(round(_YEARS_BEFORE_EXPANDING * history.decision_year), 1)
    return None, checks.whole("min_window", min_window, at_least=1)


def _execution_lag(history: History, lag: object) -> int:
    """By default a daily decision trades a day later; over longer periods a day does not count."""
    if lag is None:
        return int(calendar.at_least_daily(history.dates))
    return checks.whole("lag", lag, at_least=0)


def _first_decision(
    history: History, length: int | None, needed: int, members: Mask | None, start: object
) -> int:
    """The first row with a full window and a member, from the start on."""
    full = history.first_full_row(needed, rolling=length is not None)
    first_member = 0 if members is None else int(members.any(axis=1).argmax())
    return max(full, first_member, _first_row_from(history, start))


def _first_row_from(history: History, start: object) -> int:
    if start is None:
        return 0
    try:
        date = pd.Timestamp(start) if isinstance(start, _DATE_TYPES) else None
    except ValueError:
        date = None
    if pd.isna(date):
        raise InputError(f"start: expected a date, got {start!r}.")
    row = int(np.count_nonzero(history.dates < date.tz_localize(None)))
    if row == len(history.dates):
        raise InputError(f"start: {start} is after the data's last date, {history.day(-1)}.")
    return row


def _members(history: History, universe: pd.DataFrame | None) -> Mask | None:
    """Which assets may be bought on each row. A row of the user's table holds until the next."""
    if universe is None:
        return None
    dated = history.flags("universe", universe)
    mask = dated.reindex(history.dates, method="ffill", fill_value=False).to_numpy(dtype=bool)
    if not mask.any():
        raise InputError(
            f"universe: no asset is a member on any date from {history.day(0)} to "
            f"{history.day(-1)}. Check its dates."
        )
    return mask
