"""A run's returns before costs, and what it would take for costs to undo a lead."""

import numpy as np
import pandas as pd

from drcore import BacktestResult, stats
from drcore.arrays import Floats
from flows.data import CASH

# A traded share of wealth below this is rounding error.
_NO_TRADE = 1e-12


def break_even_bps(result: BacktestResult, strategy: str, baseline: str) -> float:
    """The cost per value traded, paid by both, that ends the strategy's lead in Sharpe ratio."""
    ours, our_trades = before_costs(result, strategy)
    theirs, their_trades = before_costs(result, baseline)
    risk_free = result.risk_free.to_numpy()
    return stats.break_even_cost(ours, theirs, our_trades, their_trades, risk_free=risk_free)


def before_costs(result: BacktestResult, name: str) -> tuple[Floats, Floats]:
    """For each period: its return had trading been free, and the value traded as it opened."""
    dates = result.returns.index
    sizes = pd.DataFrame(result.trades[name]).abs()
    solves = result.solves[result.solves["strategy"] == name].set_index("trade_date")
    paid = _by_period(solves["cost"], dates)
    # No solve records the sale of a delisted asset. Such sales share the rest of the costs by size.
    traded = _by_period(sizes.sum(axis=1), dates)
    forced = np.abs(traded - 2.0 * _by_period(solves["turnover"], dates))
    if forced.sum() > _NO_TRADE:
        paid += (result.metrics["costs_paid"][name] - solves["cost"].sum()) * forced / forced.sum()
    gross = (result.returns[name].to_numpy(dtype=float) + paid) / (1.0 - paid)
    return gross, _by_period(sizes.drop(columns=CASH, errors="ignore").sum(axis=1), dates)


def _by_period(by_trade_date: "pd.Series[float]", dates: pd.Index) -> Floats:
    """A trade at one close belongs to the period that ends at the next."""
    periods = dates.searchsorted(by_trade_date.index, side="right")
    totals = np.bincount(periods, by_trade_date.to_numpy(), minlength=len(dates))
    return totals[: len(dates)].astype(float)
