"""Performance metrics and risk measures. Each works on plain series of returns."""

from drcore.stats.metrics import drawdown, performance
from drcore.stats.risk import cvar, value_at_risk

__all__ = ["cvar", "drawdown", "performance", "value_at_risk"]
