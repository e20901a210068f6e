"""Results as sentences, tables and HTML text. Each page is one file that opens offline."""

from drcore.report.backtest.page import backtest_page, notebook_view
from drcore.report.rebalance import RebalanceView, describe_rebalance, orders_table, rebalance_page
from drcore.report.render import RunInfo, runs_page
from drcore.report.summary import describe_backtest, headline_table, with_matched
from drcore.report.sweep.page import describe_sweep, sweep_page, trials_table
from drcore.report.sweep.view import SweepView
from drcore.report.thumbnail import wealth_thumbnail

__all__ = [
    "RebalanceView",
    "RunInfo",
    "SweepView",
    "backtest_page",
    "describe_backtest",
    "describe_rebalance",
    "describe_sweep",
    "headline_table",
    "notebook_view",
    "orders_table",
    "rebalance_page",
    "runs_page",
    "sweep_page",
    "trials_table",
    "wealth_thumbnail",
    "with_matched",
]
