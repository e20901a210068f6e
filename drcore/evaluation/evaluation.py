"""A backtest with its tests."""

from dataclasses import dataclass

import pandas as pd

from drcore.evaluation.setup import Setup
from drcore.evaluation.verdict import verdict
from drcore.notice import Notice


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """All that a backtest's report shows. docs/formats.md describes the tables."""

    setup: Setup
    returns: pd.DataFrame
    weights: pd.DataFrame
    solves: pd.DataFrame
    turnover: pd.DataFrame
    metrics: pd.DataFrame
    notices: tuple[Notice, ...]
    comparisons: pd.DataFrame
    forecasts: pd.DataFrame
    var_backtest: pd.DataFrame
    frontier: pd.DataFrame

    @property
    def verdict(self) -> list[str]:
        """A headline, a paragraph for each strategy, and how to read them."""
        return verdict(self.comparisons, self.notices)
