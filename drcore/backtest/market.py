"""What the ledger earns on each row, and when it cannot trade."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Mask
from drcore.backtest.cash import earned_rates
from drcore.backtest.history import History
from drcore.backtest.plan import Plan
from drcore.errors import InputError

# After a longer silence a ticker may be another company's, or a member that left and came back.
_LONGEST_HALT = np.timedelta64(366, "D")


@dataclass(frozen=True)
class Market:
    """The returns that an account earns, and the halts that delay its trades."""

    returns: Floats  # 0 during a halt; NaN where an asset is not listed
    risk_free: Floats  # for each row
    halted: Mask  # rows by assets: it keeps its last value, and cannot be traded
    cash: int | None  # the column that stands for cash

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """For the rows that a backtest earns."""
        history, cash = plan.history, plan.cash
        risk_free = earned_rates(history, plan.risk_free, plan.first_return_row)
        tradable = _tradable_rows(history, plan.rules.tradable)
        returns, halted = history.returns, np.zeros(history.returns.shape, dtype=bool)
        if tradable is not None:
            missing = np.isnan(returns)
            bridged = _bridged(missing, tradable, history.dates)
            returns, halted = np.where(bridged, 0.0, returns), bridged | (~tradable & ~missing)
        if cash is not None:
            returns = returns.copy()
            returns[:, cash], halted[:, cash] = risk_free, False
        return cls(returns, risk_free, halted, cash)

    @cached_property
    def rows_with_gaps(self) -> frozenset[int]:
        """The rows on which some asset is halted or has no return."""
        gaps = self.halted | np.isnan(self.returns)
        return frozenset(np.flatnonzero(gaps.any(axis=1)).tolist())


def _tradable_rows(history: History, tradable: pd.DataFrame | None) -> Mask | None:
    """The user's table on the history's rows. None if everything can always be traded."""
    if tradable is None:
        return None
    table = history.flags("tradable", tradable)
    if len(missing := history.dates[~history.dates.isin(table.index)]):
        raise InputError(f"tradable: it has no row for {checks.listing(missing)}.")
    mask = table.reindex(history.dates).to_numpy(dtype=bool)
    return None if mask.all() else mask


def _bridged(missing: Mask, tradable: Mask, dates: pd.DatetimeIndex) -> Mask:
    """The missing returns that lie within a halt from which the asset comes back."""
    bridged, days = np.zeros_like(missing), dates.to_numpy()
    for asset in np.flatnonzero(missing.any(axis=0)).tolist():
        real = np.flatnonzero(tradable[:, asset] & ~missing[:, asset])
        for gap in np.flatnonzero(np.diff(real) > 1).tolist():
            last, reopening = real[gap], real[gap + 1]
            between = slice(last + 1, reopening)
            is_halt = not tradable[between, asset].all()
            if is_halt and days[reopening] - days[last] <= _LONGEST_HALT:
                bridged[between, asset] = missing[between, asset]
    return bridged
