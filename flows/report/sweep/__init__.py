"""A sweep's page, and its figures as text."""

from flows.report.sweep.page import describe_sweep, trials_table, write_sweep_report
from flows.report.sweep.verdict import verdict

__all__ = ["describe_sweep", "trials_table", "verdict", "write_sweep_report"]
