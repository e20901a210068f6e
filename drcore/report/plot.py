"""Figures as the plain data that plotly.js draws, and the colours that they share."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

Figure = dict[str, Any]
Trace = dict[str, Any]
Axis = dict[str, Any]
Line = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Baselines are drab.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREYS = ("#565B61", "#92979D", "#C3C7CC", "#B5A487", "#8B7B94")
# Orange for the bad end and blue for the good one, where red and green would look alike.
DIVERGING = [[0.0, "#E08A45"], [0.5, "#FFFFFF"], [1.0, "#4F9BCB"]]
_DASHES = ("solid", "dot", "dash", "dashdot")
# Finer than a screen can show, at a third of the bytes.
_SIGNIFICANT_DIGITS = 5
_MOST_DECIMALS = 22  # higher powers of ten are not exact
_DECADE = 10


def line_styles(strategies: Sequence[str], baselines: Sequence[str]) -> dict[str, Line]:
    """One style for each strategy, to be used in every chart. Dashes follow the last colour."""
    bright, quiet = (cycle(product(_DASHES, colours)) for colours in (COLOURS, GREYS))
    styles = {}
    for name in strategies:
        dash, colour = next(quiet if name in baselines else bright)
        styles[name] = {"color": colour, "dash": dash, "width": 1 if name in baselines else 1.6}
    return styles


def label(text: object) -> str:
    """Users' text for a figure, where plotly.js would read tags as markup."""
    return escape(str(text), quote=False)


def numbers(values: ArrayLike) -> list[float | None]:
    """Rounded for drawing. What is not finite leaves a gap."""
    exact = np.asarray(values, dtype=float)
    with np.errstate(all="ignore"):
        digits = _SIGNIFICANT_DIGITS - 1 - np.floor(np.log10(np.abs(exact)))
        # A whole number over a whole power of ten is written with no stray digits.
        scale = 10.0 ** np.clip(digits, 0, _MOST_DECIMALS)
        rounded = np.round(exact * scale) / scale
    gapped: list[float | None] = np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
    return gapped


def days(dates: ArrayLike) -> list[str]:
    texts: list[str] = np.asarray(dates, dtype="datetime64[D]").astype(str).tolist()
    return texts


def axis(title: str, ticks: str = "", hover: str = "") -> Axis:
    """`ticks` and `hover` are d3 formats."""
    heading = {"text": title, "standoff": 8}
    return {"title": heading, "tickformat": ticks, "hoverformat": hover or ticks}


def percent_axis(title: str) -> Axis:
    return axis(title, ".2~%", ".2%")


def figure(traces: Sequence[Trace], x: Axis, y: Axis, **layout: Any) -> Figure:
    axes = {"xaxis": {"automargin": True, **x}, "yaxis": {"automargin": True, **y}}
    return {"traces": list(traces), "layout": axes | layout}


def dated_figure(dates: ArrayLike, traces: Sequence[Trace], y: Axis, **layout: Any) -> Figure:
    """The dates are stored once, and serve every trace that has no `x` of its own."""
    x = {"type": "date", "showgrid": False, "hoverformat": "%Y-%m-%d"}
    return figure(traces, x, y, hovermode="x unified", **layout) | {"dates": days(dates)}


def strategy_trace(name: str, styles: Mapping[str, Line], **fields: Any) -> Trace:
    """A trace in the strategy's style. Hiding it in one legend hides it in every chart."""
    position, line = list(styles).index(name), styles[name]
    return {
        "name": label(name),
        "legendgroup": f"strategy-{position}",
        "mode": "lines",
        "line": line,
        "marker": {"color": line.get("color")},
        **fields,
    }


def line_figure(table: pd.DataFrame, styles: Mapping[str, Line], y: Axis) -> Figure:
    """A line through time for each style's column."""
    traces = [
        # Earlier lines are drawn on top, so that a baseline never hides a strategy.
        strategy_trace(name, styles, y=numbers(table[name].tolist()), zorder=-position)
        for position, name in enumerate(styles)
    ]
    return dated_figure(table.index, traces, y)


def wealth_figure(returns: pd.DataFrame, styles: Mapping[str, Line]) -> Figure:
    """The value of 1 invested, on a log scale."""
    wealth = (1 + returns[list(styles)]).cumprod()
    y = axis("Value of 1 invested (log scale)", ",~g", ".2f")
    y |= {"type": "log", "minorloglabels": "complete"}
    if wealth.to_numpy().max() > _DECADE * wealth.to_numpy().min():
        y["dtick"] = "D2"  # only 1, 2 and 5 in each decade: labels on every digit would overlap
    return line_figure(wealth, styles, y)
