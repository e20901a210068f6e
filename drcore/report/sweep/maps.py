"""Heat maps of a sweep's metrics over its grid."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from drcore.report import plot
from drcore.report.summary import METRICS, Metric
from drcore.report.sweep.view import SweepView

_HIGHER_IS_BETTER = {
    "sharpe": True,
    "cagr": True,
    "cvar": False,
    "max_drawdown": False,
    "turnover": False,
}
# One hue from light to dark reads the same with any colour vision, and in print. Black text can
# be read on all of it.
_BLUES = [[0.0, "#E8F1FA"], [1.0, "#3489C6"]]
# Three settings make three pairs. Nine would make 36.
_MOST_SETTINGS = 3
# What fits a phone.
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TICK = 20, 5, 14
_ROW_PIXELS, _FRAME_PIXELS = 32, 130


class HeatMap(NamedTuple):
    figure: plot.Figure
    about: str
    height: int


class HeatMaps(NamedTuple):
    """The settings that vary, those of them that are drawn, and each metric's maps."""

    varied: list[str]
    drawn: list[str]
    by_metric: list[tuple[Metric, list[HeatMap]]]


def heat_maps(sweep: SweepView) -> HeatMaps:
    """A map for each pair of settings. With more than two, a cell is the median of its trials."""
    axes = sweep.axes
    varied = [name for name, values in axes.items() if len(values) > 1]
    if not varied:
        return HeatMaps([], [], [])
    grid = _grid(sweep)
    influence = {name: _influence(grid["sharpe"], name) for name in varied}
    strongest = sorted(varied, key=lambda name: -influence[name])[:_MOST_SETTINGS]
    drawn = [name for name in varied if name in strongest]
    # The setting with more values goes down the page, where there is room.
    longest_first = sorted(drawn, key=lambda name: -len(axes[name]))
    views = list(itertools.combinations(longest_first, min(len(drawn), 2)))
    metrics = {metric.key: metric for metric in METRICS}
    by_metric = [
        (metrics[key], _maps(grid, metrics[key], views, axes)) for key in _HIGHER_IS_BETTER
    ]
    return HeatMaps(varied, drawn, by_metric)


def _grid(sweep: SweepView) -> pd.DataFrame:
    """Every trial's metrics, by the positions of its settings on their axes."""
    axes, metrics = sweep.axes, sweep.trials.metrics
    places = pd.MultiIndex.from_product([range(len(each)) for each in axes.values()], names=[*axes])
    table = metrics.reindex(sweep.names)[list(_HIGHER_IS_BETTER)].set_axis(places)
    return table.where(np.isfinite(table)).assign(failed=~pd.Index(sweep.names).isin(metrics.index))


def _influence(sharpe: "pd.Series[float]", setting: str) -> float:
    medians = sharpe.groupby(level=setting).median()
    return float(np.nan_to_num(medians.max() - medians.min()))


def _maps(
    grid: pd.DataFrame,
    metric: Metric,
    views: Sequence[tuple[str, ...]],
    axes: Mapping[str, Sequence[str]],
) -> list[HeatMap]:
    """One metric's maps, on one colour scale."""
    groups = [grid.groupby(level=list(view)) for view in views]
    cells = [each.agg(value=(metric.key, "median"), failed=("failed", "all")) for each in groups]
    values = pd.concat([each["value"] for each in cells], ignore_index=True).dropna()
    scale = {"zmin": values.min(), "zmax": values.max()} if values.nunique() > 1 else {}
    return [
        _map(table, metric, {name: list(axes[name]) for name in view}, scale)
        for table, view in zip(cells, views, strict=True)
    ]


def _map(
    cells: pd.DataFrame, metric: Metric, labels: Mapping[str, list[str]], scale: Mapping[str, float]
) -> HeatMap:
    (down, rows), *across = labels.items()
    texts = [
        "failed" if failed else "n/a" if math.isnan(value) else format(value, metric.format)
        for value, failed in zip(cells["value"], cells["failed"], strict=True)
    ]
    hovers = [
        "".join(f"{plot.label(f'{name}={at}')}<br>" for name, at in zip(labels, point, strict=True))
        + f"{metric.label}: {text}"
        for point, text in zip(itertools.product(*labels.values()), texts, strict=True)
    ]
    columns = len(cells) // len(rows)

    def by_row(flat: Sequence[object]) -> list[Sequence[object]]:
        return [flat[at : at + columns] for at in range(0, len(flat), columns)]

    roomy = len(rows) <= _MOST_ROWS and columns <= _MOST_COLUMNS
    trace = {
        "type": "heatmap",
        "z": by_row(plot.numbers(cells["value"])),
        "text": by_row(texts),
        "texttemplate": "%{text}" if roomy else "",
        "textfont": {"size": 12, "color": "#000000"},
        "hovertext": by_row(hovers),
        "hoverinfo": "text",
        "xgap": 2 * roomy,
        "ygap": 2 * roomy,
        **_colours(metric),
        **scale,
    }
    x = _setting_axis(*across[0], 2 * _MOST_COLUMNS) if across else {"visible": False}
    y = _setting_axis(down, rows, _MOST_ROWS) | {"autorange": "reversed"}
    height = _FRAME_PIXELS + _ROW_PIXELS * min(len(rows), _MOST_ROWS)
    about = f"{metric.label} by {' and '.join(labels)}"
    return HeatMap(plot.figure([trace], x, y, showlegend=False), about, height)


def _colours(metric: Metric) -> plot.Trace:
    return {
        "colorscale": _BLUES,
        "reversescale": not _HIGHER_IS_BETTER[metric.key],
        "colorbar": {
            "title": {"text": metric.label, "side": "right"},
            "tickformat": ".3~%" if metric.format.endswith("%") else ".4~f",
            "thickness": 10,
            "outlinewidth": 0,
        },
    }


def _setting_axis(name: str, values: list[str], most: int) -> plot.Axis:
    """Values stand at their positions, so two that are cut to the same text stay apart."""
    shown = range(0, len(values), math.ceil(len(values) / most))
    return plot.axis(plot.label(name)) | {
        "tickvals": list(shown),
        "ticktext": [plot.label(_shortened(values[at])) for at in shown],
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


def _shortened(text: str) -> str:
    """Paths and lists tend to differ at their ends."""
    return text if len(text) <= _LONGEST_TICK else f"…{text[1 - _LONGEST_TICK :]}"
