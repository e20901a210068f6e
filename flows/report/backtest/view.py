"""The stored tables that several parts of the page read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from flows.report.plot import Line, line_styles
from flows.report.text import counted
from flows.store import Run

Rows = TypeVar("Rows", pd.DataFrame, "pd.Series[float]")

_PERIODS = {365: "day", 52: "week", 12: "month", 4: "quarter", 1: "year"}
_TRADING_DAYS = range(190, 320)  # in a year of four-day to six-day weeks


@dataclass(frozen=True, eq=False)
class View:
    run: Run
    returns: pd.DataFrame
    weights: pd.DataFrame
    solves: pd.DataFrame
    styles: Mapping[str, Line]

    @classmethod
    def of(cls, run: Run) -> Self:
        returns = run.table("returns")
        styles = line_styles(list(returns.columns), run.manifest["backtest"]["baselines"])
        return cls(run, returns, run.table("weights"), run.table("solves"), styles)

    @property
    def facts(self) -> Mapping[str, Any]:
        facts: Mapping[str, Any] = self.run.manifest["backtest"]
        return facts

    @property
    def period(self) -> str:
        """A row's length in a word."""
        per_year = self.facts["periods_per_year"]
        return "trading day" if per_year in _TRADING_DAYS else _PERIODS.get(per_year, "period")

    def span(self, horizon: int) -> str:
        return counted(int(horizon), self.period)

    def weights_of(self, strategy: str) -> pd.DataFrame:
        return pd.DataFrame(self.weights[strategy]).dropna(how="all").fillna(0.0)

    def solves_of(self, strategy: str) -> pd.DataFrame:
        return self.solves[self.solves["strategy"] == strategy]


def thinned(table: Rows, most: int) -> Rows:
    """At most so many rows, evenly spaced from the first to the last."""
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]
