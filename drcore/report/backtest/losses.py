"""How the strategies lost money: drawdowns, tails, and risk through time."""

from typing import Any

import numpy as np
import pandas as pd

from drcore.report import plot
from drcore.report.backtest.view import View, thinned
from drcore.stats import drawdown
from drcore.stats.risk import tail_risk
from drcore.text import Table, percent

_EPISODES = 5
# The chart of tails shows this share of the periods, but enough of them to make a line.
_TAIL_SHARE, _LEAST_POINTS = 0.2, 5
_LEVELS = (0.95, 0.99)
# A rolling window is a year, but no fewer rows than this, or its tail would be one return.
_LEAST_WINDOW = 36
_ROLLING_POINTS = 800


def drawdowns(view: View) -> dict[str, Any]:
    lost = drawdown(view.returns)
    y = plot.percent_axis("Fall from the peak") | {"autorange": "reversed"}
    return {
        "chart": plot.line_figure(lost, view.styles, y),
        "episodes": {name: episodes_table(lost[name], view.setup.period) for name in view.styles},
    }


def episodes_table(lost: "pd.Series[float]", period: str) -> Table:
    """The deepest spells under water. One that opens the backtest has its peak at the start."""
    dates, depth = plot.days(lost.index), lost.to_numpy()
    edges = np.flatnonzero(np.diff(depth > 0.0, prepend=False, append=False)).reshape(-1, 2)
    spells = sorted(edges.tolist(), key=lambda spell: -depth[slice(*spell)].max())[:_EPISODES]
    table = [["Peak", "Trough", "Recovered", "Depth", f"{period.capitalize()}s under water"]]
    for first, stop in spells:
        trough = first + int(depth[first:stop].argmax())
        peak = dates[first - 1] if first else "the start"
        end = dates[stop] if stop < len(dates) else "not yet"
        table.append([peak, dates[trough], end, f"{depth[trough]:.1%}", f"{stop - first:,}"])
    return table


def tails(view: View) -> dict[str, Any]:
    count = len(view.returns)
    ranks = np.arange(1, max(round(count * _TAIL_SHARE), min(count, _LEAST_POINTS)) + 1)
    traces, rows = [], []
    levels = sorted({view.setup.level, *_LEVELS})
    for name in view.styles:
        returns = view.returns[name].to_numpy()
        losses = plot.numbers(-np.sort(returns)[: len(ranks)])
        traces.append(
            plot.strategy_trace(name, view.styles, x=losses, y=plot.numbers(ranks / count))
        )
        figures = [figure for level in levels for figure in tail_risk(returns, level)]
        rows.append([name, *(f"{figure:z.2%}" for figure in (*figures, -returns.min()))])
    x = plot.percent_axis(f"Loss in one {view.setup.period}")
    y = plot.axis("How often it was reached", ".3~%")
    measures = [f"{kind} {percent(level)}" for level in levels for kind in ("VaR", "CVaR")]
    return {
        "chart": plot.figure(traces, x, y | {"type": "log", "dtick": 1}, hovermode="closest"),
        "table": [["Strategy", *measures, "Worst"], *rows],
    }


def rolling_risk(view: View) -> dict[str, Any]:
    """Its charts are None if the backtest is no longer than one window."""
    periods, level = view.setup.periods_per_year, view.setup.level
    length = max(round(periods), _LEAST_WINDOW)
    if len(view.returns) <= length:
        return {"span": view.setup.span(length), "volatility": None, "cvar": None}
    deviation = view.returns.rolling(length).std().iloc[length - 1 :]
    volatility = thinned(deviation, _ROLLING_POINTS) * np.sqrt(periods)
    stops = view.returns.index.get_indexer(volatility.index) + 1
    cvar = {
        name: [tail_risk(returns[stop - length : stop], level).cvar for stop in stops]
        for name, returns in zip(view.returns, view.returns.to_numpy().T, strict=True)
    }
    return {
        "span": view.setup.span(length),
        "volatility": plot.line_figure(
            volatility, view.styles, plot.percent_axis("Volatility, annualised")
        ),
        "cvar": plot.line_figure(
            pd.DataFrame(cvar, volatility.index),
            view.styles,
            plot.percent_axis(f"CVaR {percent(level)}, per {view.setup.period}"),
        ),
    }
