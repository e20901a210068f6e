"""A history and the settings of a backtest, checked once and shared by every strategy."""

import datetime
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints, Mask
from drcore.backtest import calendar
from drcore.errors import InputError
from drcore.problem.constraints import PerAsset, check_per_asset
from drcore.problem.mandate import per_asset, positions
from drcore.problem.scenario_set import as_matrix
from drcore.problem.trading import cost_rate
from drcore.scenarios.inputs import check_returns, local_dates

EXPANDING = "expanding"
_YEARS_BEFORE_EXPANDING = 3
_DATE_TYPES = (str, datetime.date, np.datetime64)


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


@dataclass(frozen=True)
class Plan:
    """When decisions are made, what they see, and what trading costs."""

    history: History
    window: int | None  # None if it expands
    rows: Ints  # of the decisions
    lag: int
    cost_rates: Floats  # for each asset
    known_rates: Floats  # the risk-free return that each row's close knows of
    level: float
    hold_if_infeasible: bool
    members: Mask | None = None  # rows by assets
    min_window: int = 1  # the returns in a row that an asset needs to join an expanding window

    @property
    def first_return_row(self) -> int:
        """The first row that the portfolio earns."""
        return int(self.rows[0]) + self.lag + 1


def window_lengths(history: History, window: object, min_window: object) -> tuple[int | None, int]:
    """The length of a rolling window, or None, and the rows that the first decision needs."""
    if not isinstance(window, str):
        if min_window is not None:
            raise InputError(f"min_window: it applies only where the window is {EXPANDING!r}.")
        length = checks.whole("window", window, at_least=1)
        return length, length
    checks.choice("window", window, [EXPANDING])
    if min_window is None:
        return None, max(round(_YEARS_BEFORE_EXPANDING * history.decision_year), 1)
    return None, checks.whole("min_window", min_window, at_least=1)


def execution_lag(history: History, lag: object) -> int:
    """By default a daily decision trades a day later; over longer periods a day does not count."""
    if lag is None:
        return int(calendar.at_least_daily(history.dates))
    return checks.whole("lag", lag, at_least=0)


def schedule(history: History, rebalance: str | int, first: int, lag: int) -> Ints:
    """The rows of the decisions whose trades earn at least one return."""
    calendar.check_rebalance(rebalance)
    rows = calendar.decision_rows(history.dates, rebalance, first)
    rows = rows[rows + lag + 1 < len(history.dates)]
    if not len(rows):
        raise InputError(
            f"window: the first window is full on {history.day(first)} and the data ends on "
            f"{history.day(-1)}, which leaves no rebalance with a return after it. "
            "Shorten the window or use more history."
        )
    return rows


def band(value: object) -> float:
    """How far a weight may be from its target before the portfolio trades."""
    return checks.number("band", value, at_least=0.0, below=1.0)


def first_decision(
    history: History, length: int | None, needed: int, members: Mask | None, start: object
) -> int:
    """The first row with a full window and a member, from the start on."""
    full = history.first_full_row(needed, rolling=length is not None)
    first_member = 0 if members is None else int(members.any(axis=1).argmax())
    return max(full, first_member, _first_row_from(history, start))


def _first_row_from(history: History, start: object) -> int:
    if start is None:
        return 0
    try:
        date = pd.Timestamp(start) if isinstance(start, _DATE_TYPES) else None
    except ValueError:
        date = None
    if pd.isna(date):
        raise InputError(f"start: expected a date, got {start!r}.")
    row = int(np.count_nonzero(history.dates < date.tz_localize(None)))
    if row == len(history.dates):
        raise InputError(f"start: {start} is after the data's last date, {history.day(-1)}.")
    return row


def members(history: History, universe: pd.DataFrame | None) -> Mask | None:
    """Which assets may be bought on each row. A row of the user's table holds until the next."""
    if universe is None:
        return None
    dated = flags("universe", history, universe)
    mask = dated.reindex(history.dates, method="ffill", fill_value=False).to_numpy(dtype=bool)
    if not mask.any():
        raise InputError(
            f"universe: no asset is a member on any date from {history.day(0)} to "
            f"{history.day(-1)}. Check its dates."
        )
    return mask


def flags(name: str, history: History, table: pd.DataFrame) -> pd.DataFrame:
    """A table of True and False, with the history's columns and on local dates."""
    if not isinstance(table, pd.DataFrame) or (table.dtypes != np.bool_).any():
        raise InputError(f"{name}: expected a DataFrame of True and False, dates by assets.")
    if len(repeated := table.columns[table.columns.duplicated()].unique()):
        raise InputError(f"{name}: more than one column is named {checks.listing(repeated)}.")
    positions(name, table.columns, history.assets)
    if len(missing := history.assets.difference(table.columns)):
        raise InputError(f"{name}: it has no column for {checks.listing(missing)}.")
    return table[history.assets].set_axis(local_dates(name, table.index))


def cost_rates(history: History, cost_bps: PerAsset, cash: int | None = None) -> Floats:
    """The share of the value traded that trading each asset costs. Cash is free."""
    check_per_asset("cost_bps", cost_bps, infinite=False)
    by_asset = per_asset("cost_bps", cost_bps, history.assets, 0.0)
    return np.array([0.0 if j == cash else cost_rate(bps) for j, bps in enumerate(by_asset)])
