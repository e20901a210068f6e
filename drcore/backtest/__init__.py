"""Walking strategies forward through history, and deciding on its last row."""

from drcore.backtest.latest import Latest
from drcore.backtest.plan import Plan
from drcore.backtest.policy import Decision
from drcore.backtest.result import BacktestResult
from drcore.backtest.rules import Rules
from drcore.backtest.strategy import Strategy
from drcore.backtest.walk import run_backtest, walk_forward

__all__ = [
    "BacktestResult",
    "Decision",
    "Latest",
    "Plan",
    "Rules",
    "Strategy",
    "run_backtest",
    "walk_forward",
]
