"""A run in words, tables and charts. All of it is a pure function of the run folder."""

from flows.report.page import write_report
from flows.report.summary import describe_backtest, headline_table

__all__ = ["describe_backtest", "headline_table", "write_report"]
