"""A table of target weights by date."""

from dataclasses import dataclass
from typing import ClassVar

import pandas as pd

from drcore.backtest.own.model import OwnModel, Rule
from drcore.calendar import as_local
from drcore.checks import label_text
from drcore.errors import InputError, StrategyError
from drcore.notice import Notice
from drcore.scenarios.inputs import local_dates

# The last row is overdue once it has stood for this many times the longest gap between rows.
_OVERDUE = 1.5


@dataclass(frozen=True, eq=False)
class OwnTable(OwnModel):
    """A decision uses the last row on or before its date."""

    name: ClassVar[str] = "weights"

    table: pd.DataFrame

    def __post_init__(self) -> None:
        if self.table.empty:
            raise InputError("the table of weights is empty.")
        table = self.table.set_axis(as_local(self.table.index))
        if isinstance(table.index, pd.DatetimeIndex):
            table = table.sort_index()
        local_dates("the table of weights", table.index)
        object.__setattr__(self, "table", table)

    def rule(self) -> Rule:
        return self._row

    def doubts(self, date: pd.Timestamp) -> tuple[Notice, ...]:
        dates = self.table.index.to_series()
        last = dates.iloc[-1]
        if date <= last or not date - last > _OVERDUE * dates.diff().max():
            return ()
        message = f"The table of weights ends on {label_text(last)}, and that row is still used."
        return (Notice("old-weights", message),)

    def _row(self, window: pd.DataFrame, holdings: "pd.Series[float]") -> object:
        dates, date = pd.DatetimeIndex(self.table.index), window.index[-1]
        if pd.DatetimeIndex(window.index).is_normalized:  # a row dated 16:00 is that day's
            dates = dates.normalize()
        if not (known := int((dates <= date).sum())):
            first = label_text(dates[0])
            raise StrategyError(
                f"the table of weights begins on {first}. Add an earlier row, or set the "
                f"backtest's start to {first}."
            )
        return self.table.iloc[known - 1]
