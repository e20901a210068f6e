"""Performance metrics and risk measures. Each works on plain series of returns."""

from drcore.stats.metrics import drawdown, performance
from drcore.stats.risk import cvar, value_at_risk
from drcore.stats.selection import choose_from_past, deflated_sharpe, overfitting
from drcore.stats.tails import tail_test

__all__ = [
    "choose_from_past",
    "cvar",
    "deflated_sharpe",
    "drawdown",
    "overfitting",
    "performance",
    "tail_test",
    "value_at_risk",
]
