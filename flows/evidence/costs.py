"""What a run traded and paid, and what it would take for costs to undo a lead."""

import numpy as np
import pandas as pd

from drcore import BacktestResult, stats
from drcore.arrays import Floats
from flows.data import CASH

NOT_TRADED = ("held", "in-band")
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
    decided = _by_period(_solves(result, name)["cost"], dates)
    paid = _with_forced_sales(result, name, decided, result.metrics["costs_paid"][name])
    gross = (result.returns[name].to_numpy(dtype=float) + paid) / (1.0 - paid)
    sizes = pd.DataFrame(result.trades[name]).abs()
    return gross, _by_period(sizes.drop(columns=CASH, errors="ignore").sum(axis=1), dates)


def turnover(result: BacktestResult) -> pd.DataFrame:
    """Dates by strategies: one-way turnover as each period opened, without the first purchase."""
    dates, table = result.returns.index, {}
    years = len(dates) / result.periods_per_year
    for name in result.returns.columns:
        solves = _solves(result, name)
        later = solves["turnover"][~solves["status"].isin(NOT_TRADED)].iloc[1:]
        total = result.metrics["turnover"][name] * years
        table[name] = _with_forced_sales(result, name, _by_period(later, dates), total)
    return pd.DataFrame(table, dates)


def _with_forced_sales(result: BacktestResult, name: str, decided: Floats, total: float) -> Floats:
    """No solve records the sale of a delisted asset. Such sales share the rest of `total`."""
    if (rest := total - decided.sum()) < _NO_TRADE:
        return decided
    dates = result.returns.index
    traded = _by_period(pd.DataFrame(result.trades[name]).abs().sum(axis=1), dates)
    forced = np.abs(traded - 2.0 * _by_period(_solves(result, name)["turnover"], dates))
    return np.asarray(decided + rest * forced / max(forced.sum(), _NO_TRADE))


def _solves(result: BacktestResult, name: str) -> pd.DataFrame:
    return result.solves[result.solves["strategy"] == name].set_index("trade_date")


def _by_period(by_trade_date: "pd.Series[float]", dates: pd.Index) -> Floats:
    """A trade at one close belongs to the period that ends at the next."""
    periods = dates.searchsorted(by_trade_date.index, side="right")
    totals = np.bincount(periods, by_trade_date.to_numpy(), minlength=len(dates))
    return totals[: len(dates)].astype(float)
