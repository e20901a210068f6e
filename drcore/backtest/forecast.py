"""Calibrated VaR and CVaR for the portfolios of a backtest, and for today's."""

from contextlib import suppress

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.backtest.plan import Plan
from drcore.backtest.strategy import Strategy
from drcore.backtest.threads import one_blas_thread
from drcore.errors import DrcoreError
from drcore.stats.forecast import Spell, calibrated_risk
from drcore.stats.risk import TailRisk

# A portfolio's usual volatility is that of at most this many rows before it is bought.
_LOOKBACK = 756
# Today's track record comes from this many earlier decisions, at most so many rows apart: two
# years of days. Each costs a solve.
_REPLAYS, _SPACING = 6, 84


def backtest_risk(
    plan: Plan, trade_rows: Ints, targets: Floats, earned: Floats, horizon: int
) -> Floats:
    """VaR and CVaR for each row after the first trade, as known at the close before it.

    `targets` has the weights of each trade, and `earned` those rows' excess returns before costs.
    """
    pieces = np.split(earned, trade_rows[1:] - trade_rows[0])
    spells = [
        Spell(_before(plan, weights, row), after)
        for row, weights, after in zip(trade_rows.tolist(), targets, pieces, strict=True)
    ]
    rates = np.nan_to_num(plan.known_rates[trade_rows[0] : trade_rows[0] + len(earned)])
    on_cash = (1.0 + rates[:, None]) ** horizon - 1.0
    return calibrated_risk(spells, plan.level, horizon)[:-1] - on_cash


def latest_risk(plan: Plan, strategy: Strategy, weights: Floats) -> TailRisk:
    """VaR and CVaR of these weights for what follows the history's last row. NaN if unknown."""
    today = len(plan.history.dates) - 1
    spells = [*_replayed(plan, strategy, today), Spell(_before(plan, weights, today), np.zeros(0))]
    on_cash = (1.0 + plan.known_rate(today)) ** strategy.horizon - 1.0
    var, cvar = calibrated_risk(spells, plan.level, strategy.horizon)[-1] - on_cash
    return TailRisk(float(var), float(cvar))


def _replayed(plan: Plan, strategy: Strategy, today: int) -> list[Spell]:
    """What the strategy would have bought on a few earlier rows, and what that then earned."""
    spacing = min((today - plan.first_row) // _REPLAYS, _SPACING)
    policy, windows, spells = plan.policy(strategy), plan.windows(), []
    nothing = np.zeros(len(plan.history.assets))
    for row in range(today - _REPLAYS * spacing, today, spacing) if spacing > 0 else ():
        # A date without a portfolio adds nothing to the record, and must not stop today's orders.
        with suppress(DrcoreError), one_blas_thread():
            window, rate = windows.ending_at(row), plan.known_rate(row)
            targets = policy.decide(window, nothing, rate, is_first_purchase=True).targets
            after = _excess(plan, targets, slice(row + 1, row + 1 + spacing))
            spells.append(Spell(_before(plan, targets, row), after))
    return spells


def _before(plan: Plan, weights: Floats, row: int) -> Floats:
    return _excess(plan, weights, slice(max(row + 1 - _LOOKBACK, 0), row + 1))


def _excess(plan: Plan, weights: Floats, rows: slice) -> Floats:
    """What constant weights earn above cash, on the rows where all they hold has a return."""
    held = np.flatnonzero(weights)
    held = held[held != plan.cash]
    on_cash = np.nan_to_num(plan.known_rates[rows]) * weights[held].sum()
    returns = plan.history.returns[rows, held] @ weights[held] - on_cash
    return np.asarray(returns[~np.isnan(returns)])
