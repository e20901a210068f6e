"""A backtest's last step on a real or a paper account. Orders are written, and never sent."""

from flows.pipelines.rebalance.schedule import Skipped, find_occasion
from flows.pipelines.rebalance.steps import Outcome, make_orders, prepare, rebalance, remarks

__all__ = ["Outcome", "Skipped", "find_occasion", "make_orders", "prepare", "rebalance", "remarks"]
