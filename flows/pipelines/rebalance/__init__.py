"""A backtest's last step on a real or a paper account. Orders are written, and never sent."""

from flows.pipelines.rebalance.pipeline import prepare, run
from flows.pipelines.rebalance.schedule import Skipped, find_timing
from flows.pipelines.rebalance.steps import StoredOrders, remarks

__all__ = ["Skipped", "StoredOrders", "find_timing", "prepare", "remarks", "run"]
