"""The report's charts, as the plain data that plotly.js draws."""

from collections.abc import Mapping, Sequence
from html import escape
from itertools import cycle
from typing import Any

import pandas as pd
from plotly.colors import qualitative

from drcore.stats import drawdown

Chart = dict[str, Any]
Line = dict[str, Any]

# Okabe and Ito's colours, which colour-blind readers can tell apart. Baselines are grey.
_STRATEGY_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_BASELINE_COLOURS = ("#222222", "#7A7A7A", "#BDBDBD")
_ASSET_COLOURS = (*qualitative.Safe[:-1], *qualitative.Pastel[:-1])
_OTHERS_COLOUR = "#CCCCCC"
# Finer than a screen can show, at a third of the bytes.
_SIGNIFICANT_DIGITS = 5
_DECADE = 10


def line_styles(strategies: Sequence[str], baselines: Sequence[str]) -> dict[str, Line]:
    """One style for each strategy, to be used in every chart."""
    bright, quiet = cycle(_STRATEGY_COLOURS), cycle(_BASELINE_COLOURS)
    return {
        name: {"color": next(quiet), "width": 1}
        if name in baselines
        else {"color": next(bright), "width": 1.6}
        for name in strategies
    }


def wealth_chart(returns: pd.DataFrame, styles: Mapping[str, Line]) -> Chart:
    axis = {"type": "log", "title": {"text": "Value of 1 invested"}, "hoverformat": ".2f"}
    wealth = (1 + returns).cumprod()
    if wealth.to_numpy().max() > _DECADE * wealth.to_numpy().min():
        axis["dtick"] = "D2"  # only 1, 2 and 5 in each decade: labels on every digit would overlap
    return _line_chart(wealth, styles, axis | {"minorloglabels": "complete", "tickformat": ",~g"})


def drawdown_chart(returns: pd.DataFrame, styles: Mapping[str, Line]) -> Chart:
    axis = {"autorange": "reversed", **_percent_axis("Fall from the peak")}
    return _line_chart(drawdown(returns), styles, axis)


def weights_chart(weights: pd.DataFrame) -> Chart:
    """Stacked targets, longs above zero and shorts below. The smallest holdings share one band."""
    weights = weights.fillna(0)
    largest = weights.abs().mean().nlargest(len(_ASSET_COLOURS)).index
    named = [asset for asset in weights.columns if asset in largest]
    traces = []
    for side, held in (("", weights.clip(lower=0)), (" (short)", weights.clip(upper=0))):
        bands = [
            (asset, held[asset], colour)
            for asset, colour in zip(named, _ASSET_COLOURS, strict=False)
        ]
        bands.append(("Others", held.drop(columns=named).sum(axis=1), _OTHERS_COLOUR))
        style = {"stackgroup": f"held{side}", "line": {"width": 0, "shape": "hv"}}
        traces += [
            _trace(name + side, values) | style | {"fillcolor": colour}
            for name, values, colour in bands
            if values.round(_SIGNIFICANT_DIGITS).any()
        ]
    return _chart(weights, traces, _percent_axis("Target weight"))


def _line_chart(table: pd.DataFrame, styles: Mapping[str, Line], axis: Mapping[str, Any]) -> Chart:
    traces = [
        # Earlier lines are drawn on top, so that a baseline never hides a strategy.
        _trace(name, table[name]) | {"line": line, "zorder": -position}
        for position, (name, line) in enumerate(styles.items())
    ]
    return _chart(table, traces, axis)


def _trace(name: str, values: "pd.Series[float]") -> dict[str, Any]:
    rounded = [float(f"{value:.{_SIGNIFICANT_DIGITS}g}") for value in values]
    # plotly.js reads tags in a name as markup.
    return {"name": escape(name, quote=False), "mode": "lines", "y": rounded}


def _percent_axis(title: str) -> dict[str, Any]:
    return {"title": {"text": title}, "tickformat": ".0%", "hoverformat": ".1%"}


def _chart(table: pd.DataFrame, traces: list[dict[str, Any]], axis: Mapping[str, Any]) -> Chart:
    layout = {
        "xaxis": {"type": "date", "showgrid": False, "hoverformat": "%Y-%m-%d"},
        "yaxis": axis,
        "hovermode": "x unified",
        "showlegend": True,
        "legend": {"orientation": "h", "traceorder": "normal"},
        "margin": {"l": 60, "r": 10, "t": 10, "b": 30},
        "font": {"family": "system-ui, sans-serif"},
    }
    dates = list(pd.DatetimeIndex(table.index).strftime("%Y-%m-%d"))
    return {"dates": dates, "traces": traces, "layout": layout}
