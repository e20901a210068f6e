"""A backtest's page: a module for each part, each a function of the stored run."""

from flows.report.backtest.page import write_backtest_report
from flows.report.backtest.verdict import verdict

__all__ = ["verdict", "write_backtest_report"]
