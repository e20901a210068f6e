"""Run folders: each appears whole or not at all, and is never overwritten."""

from flows.store.backtest import write_backtest
from flows.store.run import Run
from flows.store.store import Store, slug
from flows.store.sweep import write_sweep

__all__ = ["Run", "Store", "slug", "write_backtest", "write_sweep"]
