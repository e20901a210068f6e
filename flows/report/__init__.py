"""A run in words, tables and charts. All of it is a pure function of the run folder."""

from flows.report.page import write_report
from flows.report.rebalance import describe_rebalance, orders_table, write_rebalance_report
from flows.report.summary import describe_backtest, headline_table
from flows.report.sweep import describe_sweep, trials_table, write_sweep_report

__all__ = [
    "describe_backtest",
    "describe_rebalance",
    "describe_sweep",
    "headline_table",
    "orders_table",
    "trials_table",
    "write_rebalance_report",
    "write_report",
    "write_sweep_report",
]
