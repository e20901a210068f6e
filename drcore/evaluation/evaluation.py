"""A backtest with its tests."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from drcore.evaluation.headline import headline
from drcore.evaluation.setup import Setup
from drcore.evaluation.verdict import verdict
from drcore.notice import Notice


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Evaluation:
    """All that a backtest's report shows. docs/formats.md describes the tables.

    Attributes:
        comparisons: Each strategy against each baseline, with intervals and p-values.
        forecasts: Each period's forecast of VaR and CVaR, beside the return that followed.
        var_backtest: The tests of those forecasts.
        contributions: The parts of each strategy's CVaR at its latest decision.
        frontier: The mean-CVaR frontier of the last window, and each strategy's place on it.
        matched_metrics: Those of the matched baselines, each under its strategy's name.
    """

    setup: Setup
    returns: pd.DataFrame
    weights: pd.DataFrame
    solves: pd.DataFrame
    turnover: pd.DataFrame
    metrics: pd.DataFrame
    matched_metrics: pd.DataFrame
    notices: tuple[Notice, ...]
    comparisons: pd.DataFrame
    forecasts: pd.DataFrame
    var_backtest: pd.DataFrame
    frontier: pd.DataFrame
    contributions: pd.DataFrame

    @cached_property
    def headline(self) -> pd.DataFrame:
        """By strategy: the tail loss that it saved against its opponent, and what that cost."""
        return headline(self.comparisons, self.metrics, self.matched_metrics, self.setup)

    @cached_property
    def verdict(self) -> list[str]:
        """The first strategy's headline, a paragraph for each strategy, and how to read them."""
        return verdict(self.headline, self.comparisons, self.setup, self.notices)

    def to_html(self, title: str = "Backtest") -> str:
        """The report, as the text of one page that opens offline."""
        from drcore import report

        return report.backtest_page(self, title)

    def _repr_html_(self) -> str:
        """What a notebook shows: the report's first screen, without its scripts."""
        from drcore import report

        return report.notebook_view(self)

    def __repr__(self) -> str:
        return "\n".join(self.verdict)
