"""Returns by year and by month."""

import calendar
import math
from typing import Any

import pandas as pd

from drcore.report import plot
from drcore.report.backtest.view import View
from drcore.text import Marked, Table

# The return at which a month's cell, and a year's, has its full colour.
_FULL_MONTH, _FULL_YEAR = 0.1, 0.35


def calendar_returns(view: View) -> dict[str, Any]:
    dates = pd.DatetimeIndex(view.returns.index)
    growth = 1.0 + view.returns
    years = growth.groupby(dates.year).prod() - 1.0
    months = growth.groupby([dates.year, dates.month]).prod() - 1.0
    rows = [[str(year), *(_shaded(r, _FULL_YEAR) for r in row)] for year, row in years.iterrows()]
    return {
        "chart": yearly_figure(years, view, "Return in the year"),
        "years": [["Year", *view.styles], *rows],
        "months": {name: _months_table(months[name], years[name]) for name in view.styles},
    }


def yearly_figure(years: pd.DataFrame, view: View, title: str) -> plot.Figure:
    """A bar for each year and strategy."""
    traces = [
        plot.strategy_trace(
            name, view.styles, type="bar", x=years.index.tolist(), y=plot.numbers(years[name])
        )
        for name in view.styles
    ]
    x = {"type": "category", "nticks": 8, "tickangle": 0}
    return plot.figure(traces, x, plot.percent_axis(title), hovermode="x unified")


def _months_table(months: "pd.Series[float]", years: "pd.Series[float]") -> Table:
    grid = months.unstack().reindex(columns=range(1, 13))
    rows = [
        [str(year), *(_shaded(r, _FULL_MONTH) for r in row), _shaded(whole, _FULL_YEAR)]
        for (year, row), whole in zip(grid.iterrows(), years, strict=True)
    ]
    return [["Year", *calendar.month_abbr[1:], "All"], *rows]


def _shaded(value: float, full: float) -> str:
    if math.isnan(value):
        return ""
    colour = plot.DIVERGING[-1 if value > 0 else 0][1]
    opacity = round(255 * min(abs(value) / full, 1.0))
    return Marked(f"{value:z.1%}", f"background: {colour}{opacity:02x}")
