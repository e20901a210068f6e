"""Walking strategies forward through history."""

from drcore.backtest.result import BacktestResult
from drcore.backtest.strategy import Strategy
from drcore.backtest.walk import walk_forward

__all__ = ["BacktestResult", "Strategy", "walk_forward"]
