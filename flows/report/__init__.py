"""A run in words, tables and charts. All of it is a pure function of the run folder."""

from flows.report.backtest import verdict
from flows.report.index import add_run, index_page, write_index
from flows.report.kinds import write_report
from flows.report.rebalance import describe_rebalance, orders_table
from flows.report.summary import describe_backtest, headline_table
from flows.report.sweep import describe_sweep, trials_table

__all__ = [
    "add_run",
    "describe_backtest",
    "describe_rebalance",
    "describe_sweep",
    "headline_table",
    "index_page",
    "orders_table",
    "trials_table",
    "verdict",
    "write_index",
    "write_report",
]
