"""An evaluation as the parts of the page read it."""

from dataclasses import fields
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from drcore.evaluation import Evaluation
from drcore.report.plot import Line, line_styles

Rows = TypeVar("Rows", pd.DataFrame, "pd.Series[float]")


class View(Evaluation):
    @classmethod
    def of(cls, evaluation: Evaluation) -> Self:
        return cls(**{field.name: getattr(evaluation, field.name) for field in fields(cls)})

    @cached_property
    def styles(self) -> dict[str, Line]:
        return line_styles(list(self.returns.columns), self.setup.baselines)

    def weights_of(self, strategy: str) -> pd.DataFrame:
        return pd.DataFrame(self.weights[strategy]).dropna(how="all").fillna(0.0)


def thinned(table: Rows, most: int) -> Rows:
    """At most so many rows, evenly spaced from the first to the last."""
    return table.iloc[np.unique(np.linspace(0, len(table) - 1, most).round().astype(int))]
