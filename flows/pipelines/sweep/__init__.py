"""A backtest of one strategy at every point of a grid, in threads or on Dask."""

from flows.pipelines.sweep.cluster import exposure_warnings
from flows.pipelines.sweep.pipeline import prepare, run

__all__ = ["exposure_warnings", "prepare", "run"]
