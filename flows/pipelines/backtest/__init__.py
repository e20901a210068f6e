"""A backtest of a study's strategies and baselines."""

from flows.pipelines.backtest.pipeline import prepare, run

__all__ = ["prepare", "run"]
