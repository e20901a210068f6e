"""Performance metrics and risk measures. Each works on plain series of returns."""

from drcore.stats.attribution import contributions
from drcore.stats.break_even import break_even_cost
from drcore.stats.metrics import drawdown, per_period, performance
from drcore.stats.pairs import Comparison, paired_bootstrap, romano_wolf, sharpe_test
from drcore.stats.risk import cdar, cvar, value_at_risk
from drcore.stats.selection import choose_from_past, deflated_sharpe, overfitting
from drcore.stats.tails import tail_test

__all__ = [
    "Comparison",
    "break_even_cost",
    "cdar",
    "choose_from_past",
    "contributions",
    "cvar",
    "deflated_sharpe",
    "drawdown",
    "overfitting",
    "paired_bootstrap",
    "per_period",
    "performance",
    "romano_wolf",
    "sharpe_test",
    "tail_test",
    "value_at_risk",
]
