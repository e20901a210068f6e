"""Expected returns of the user's, to which scenarios are moved."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.checks import OTHERS
from drcore.errors import InputError, StrategyError
from drcore.problem.scenario_set import as_matrix
from drcore.scenarios.inputs import local_dates
from drcore.scenarios.windows import Window

Expected = Mapping[Any, float] | pd.DataFrame
"""Means per scenario period: by asset, or dates by assets."""

_NAME = "expected_returns"
# A mean of this size, and of this many standard deviations, is seldom meant for one period.
_LARGE_MEAN, _LARGE_SHARPE_RATIO = 0.01, 0.75


def checked_expected(given: object) -> Expected:
    """A copy, so that later changes to the caller's own miss it."""
    if isinstance(given, pd.DataFrame):
        dates = local_dates(_NAME, given.index)
        try:
            table = pd.DataFrame(as_matrix(given), dates, given.columns, copy=True)
        except InputError as error:
            raise InputError(f"expected_{error}") from None
        for row, column in np.argwhere(np.isinf(table) | (table <= -1.0)):
            where = f"{_NAME}.{table.columns[column]} on {checks.label_text(dates[row])}"
            checks.number(where, table.iat[row, column], above=-1.0)
        return table
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(
            f"{_NAME}: expected means by the assets' names, or a DataFrame of them by date; "
            f"got {type(given).__name__}."
        )
    means = {asset: checks.number(f"{_NAME}.{asset}", m, above=-1.0) for asset, m in given.items()}
    if len(means) < len(given):
        raise InputError(f"{_NAME}: an asset is named more than once.")
    return means


class ExpectedReturns:
    """Expected returns matched to a list of assets. Those not named, and cash, have none."""

    def __init__(self, given: Expected, assets: "pd.Index[Any]", cash: int | None) -> None:
        table = given if isinstance(given, pd.DataFrame) else pd.DataFrame([dict(given)])
        for name in table.columns:
            if name != OTHERS and name not in assets:
                raise checks.unknown_asset(_NAME, name, assets)
        keys = [asset if asset in table.columns else OTHERS for asset in assets]
        self._assets, self._values = assets, table.reindex(columns=keys).to_numpy(dtype=float)
        self._is_named = np.array([key in table.columns for key in keys])
        self._is_named &= np.arange(len(assets)) != cash
        self._days = table.index.to_numpy() if table is given else None

    def typical(self) -> dict[Hashable, float]:
        """The median size of each asset's expected return."""
        sizes = pd.DataFrame(np.abs(self._values), columns=self._assets).loc[:, self._is_named]
        return dict(sizes.median().items())

    def shifts(self, window: Window, means: Floats) -> Floats:
        """What takes the `means` of a window's assets to those known on its last date."""
        row = 0
        if self._days is not None:
            row = int(np.count_nonzero(self._days <= window.days[-1])) - 1
            if row < 0:
                raise StrategyError(
                    f"{_NAME}: its first row is for {self._day(0)}, after this decision. "
                    "Give it earlier rows, or set start to that date."
                )
        shifts = np.where(
            self._is_named[window.assets], self._values[row, window.assets] - means, 0
        )
        if (missing := np.isnan(shifts)).any():
            raise StrategyError(
                f"{_NAME}: the row for {self._day(row)} has no value for "
                f"{checks.listing(self._assets[window.assets[missing]])}. Fill it in, or drop the "
                "row to use the one before."
            )
        return shifts

    def _day(self, row: int) -> str:
        assert self._days is not None
        return checks.label_text(pd.Timestamp(self._days[row]))


def annual_looking(
    where: str,
    means: Mapping[Hashable, float],
    returns: Floats,
    assets: "pd.Index[Any] | range",
    horizon: int = 1,
) -> str | None:
    """A warning of means that look annual or in percent. A scenario spans `horizon` rows."""
    large = {asset: mean for asset, mean in means.items() if abs(mean) >= _LARGE_MEAN}
    table = pd.DataFrame(returns, columns=assets, copy=False)
    for asset, mean in large.items():
        deviation = table[asset].std() * np.sqrt(horizon)
        if min(abs(mean), abs(mean - horizon * table[asset].mean())) > (
            _LARGE_SHARPE_RATIO * deviation
        ):
            return (
                f"{where}.{asset}: {mean:g} is a return of {100 * mean:g}% in each scenario "
                f"period, in which its standard deviation is {100 * deviation:.2g}%. If it is for "
                "a year, divide it by the periods in a year."
            )
    return None
