"""A small picture of wealth, for places that run no script, such as the Prefect UI."""

from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
import pandas as pd

from drcore.report.plot import Line, line_styles

# The plot's box, in pixels. Labels stand to its left and below it, and the legend to its right.
_LEFT, _TOP, _WIDTH, _HEIGHT = 55, 30, 480, 220
_LEGEND_WIDTH, _LEGEND_ROW, _LEGEND_LETTERS = 190, 18, 22
# One point for every two pixels keeps a line near 2 kB, whatever the length of the backtest.
_POINTS = _WIDTH // 2
_GRID_LINES = 5


def wealth_thumbnail(returns: pd.DataFrame, baselines: Sequence[str]) -> str:
    """The value of 1 invested, on a log scale, as SVG."""
    styles = line_styles(list(returns.columns), baselines)
    rows = np.unique(np.linspace(0, len(returns) - 1, _POINTS).round().astype(int))
    wealth = (1 + returns).cumprod().iloc[rows]
    wealth = wealth.where(wealth > 0)  # a ruined strategy's line ends
    low, high = float(wealth.min().min()), float(wealth.max().max())
    if not high > low:
        low, high = 0.5, 2.0
    across = np.linspace(_LEFT, _LEFT + _WIDTH, len(rows))
    down = _TOP + _HEIGHT * np.log(high / wealth.to_numpy()) / np.log(high / low)
    lines = [
        _line(across, down[:, wealth.columns.get_loc(name)], style)
        for name, style in reversed(list(styles.items()))  # so that no baseline hides a strategy
    ]
    size = _LEFT + _WIDTH + _LEGEND_WIDTH, _TOP + max(_HEIGHT, _LEGEND_ROW * len(styles)) + _TOP
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{size[0]}" height="{size[1]}" '
        'font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>'
        + "".join([*_axes(pd.DatetimeIndex(wealth.index), low, high), *lines, *_legend(styles)])
        + "</svg>"
    )


def _axes(dates: pd.DatetimeIndex, low: float, high: float) -> list[str]:
    below = _TOP + _HEIGHT + 18
    parts = [
        _text(_LEFT, _TOP - 12, "Value of 1 invested (log scale)"),
        _text(_LEFT, below, f"{dates[0]:%Y-%m-%d}"),
        _text(_LEFT + _WIDTH, below, f"{dates[-1]:%Y-%m-%d}", "end"),
    ]
    heights = np.linspace(_TOP + _HEIGHT, _TOP, _GRID_LINES)
    for value, y in zip(np.geomspace(low, high, _GRID_LINES), heights, strict=True):
        parts.append(f'<path d="M{_LEFT} {y:g}h{_WIDTH}" stroke="#E5E5E5"/>')
        parts.append(_text(_LEFT - 6, y + 4, f"{value:,.2f}", "end"))
    return parts


def _line(across: np.ndarray, down: np.ndarray, style: Line) -> str:
    points = (f"{x:.0f},{y:.0f}" for x, y in zip(across, down, strict=True) if np.isfinite(y))
    return (
        f'<polyline points="{" ".join(points)}" fill="none" '
        f'stroke="{style["color"]}" stroke-width="{style["width"]}"/>'
    )


def _legend(styles: Mapping[str, Line]) -> list[str]:
    parts, x = [], _LEFT + _WIDTH + 12
    for row, (name, style) in enumerate(styles.items()):
        y = _TOP + row * _LEGEND_ROW
        label = name if len(name) <= _LEGEND_LETTERS else f"{name[: _LEGEND_LETTERS - 1]}…"
        parts.append(f'<path d="M{x} {y}h16" stroke="{style["color"]}" stroke-width="3"/>')
        parts.append(_text(x + 22, y + 4, label))
    return parts


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'
