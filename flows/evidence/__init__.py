"""The tests and solves behind a backtest's report."""

from flows.evidence.gather import gather_evidence

__all__ = ["gather_evidence"]
