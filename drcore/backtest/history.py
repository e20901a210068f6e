"""A table of returns over time, checked once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import calendar, checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.problem.mandate import positions
from drcore.problem.scenario_set import as_matrix
from drcore.scenarios.inputs import check_returns, local_dates


@dataclass(frozen=True)
class History:
    """Returns by date and asset. NaN means that the asset had no return on that date."""

    returns: Floats
    dates: pd.DatetimeIndex  # local: a zone is dropped, never converted
    assets: "pd.Index[Any]"
    periods_per_year: float
    opening_per_year: int | None = None  # of the first rows, unless the user gave the count

    def __post_init__(self) -> None:
        checks.widen(self)

    @classmethod
    def checked(cls, returns: pd.DataFrame, periods_per_year: float | None) -> Self:
        """From the user's table."""
        if not isinstance(returns, pd.DataFrame):
            raise InputError("returns: expected a DataFrame with one row for each date.")
        dates = local_dates("returns", returns.index)
        matrix = np.ascontiguousarray(as_matrix(returns))
        check_returns(matrix, dates, returns.columns)
        opening = None
        if periods_per_year is None:
            periods_per_year = calendar.periods_per_year(dates)
            opening = calendar.opening_per_year(dates)
        checks.number("periods_per_year", periods_per_year, above=0.0)
        return cls(matrix, dates, returns.columns, periods_per_year, opening)

    @property
    def decision_year(self) -> float:
        """The rows in a year as a decision counts them, which later rows do not change."""
        return self.opening_per_year or self.periods_per_year

    def periods_per_year_from(self, row: int) -> float:
        """The count that annualises the returns from `row` on: it agrees with their span."""
        if self.opening_per_year is None:
            return self.periods_per_year
        return calendar.measured_per_year(self.dates[max(row - 1, 0) :], self.periods_per_year)

    def day(self, row: int) -> str:
        """A row's date, for a message."""
        return checks.label_text(self.dates[row])

    def first_full_row(self, length: int, *, rolling: bool) -> int:
        """The first row on which some asset has a whole window."""
        for start in range(len(self.dates) - length + 1):
            if not np.isnan(self.returns[start : start + length]).any(axis=0).all():
                return start + length - 1
        setting = "window" if rolling else "min_window"
        raise InputError(
            f"{setting}: {length} returns are needed, but no asset has that many in a row; "
            f"the data has {len(self.dates)}, from {self.day(0)} to {self.day(-1)}. "
            "Shorten the window or use more history."
        )

    def flags(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        """A table of True and False, with the history's columns and on local dates."""
        if not isinstance(table, pd.DataFrame) or (table.dtypes != np.bool_).any():
            raise InputError(f"{name}: expected a DataFrame of True and False, dates by assets.")
        if len(repeated := table.columns[table.columns.duplicated()].unique()):
            raise InputError(f"{name}: more than one column is named {checks.listing(repeated)}.")
        positions(name, table.columns, self.assets)
        if len(missing := self.assets.difference(table.columns)):
            raise InputError(f"{name}: it has no column for {checks.listing(missing)}.")
        return table[self.assets].set_axis(local_dates(name, table.index))
