"""What the strategies held, and what it took to keep it so."""

from typing import Any

import pandas as pd
from plotly.colors import qualitative

from drcore.report import plot
from drcore.report.backtest.calendar import yearly_figure
from drcore.report.backtest.view import View, thinned
from drcore.report.contributions import contribution_tables
from drcore.text import Table, number, percent

_ASSET_COLOURS = (*qualitative.Safe[:-1], *qualitative.Pastel[:-1])
_OTHERS_COLOUR = "#CCCCCC"
# A step for every two pixels or so. More would only slow the page.
MOST_DECISIONS = 400
# A weight below this shows as 0.00%.
_NOTHING = 5e-5


def allocations(view: View) -> dict[str, Any]:
    weights = {name: view.weights_of(name) for name in view.styles}
    sizes = pd.concat([table.abs().mean() for table in weights.values()], axis=1).sum(axis=1)
    # The last step needs an end, or it would have no width.
    dates = view.weights.index.union(view.returns.index[-1:])
    steps = {name: table.reindex(dates, method="ffill") for name, table in weights.items()}
    return {
        "charts": {name: weights_figure(table, sizes) for name, table in steps.items()},
        "thinned": len(dates) > MOST_DECISIONS and MOST_DECISIONS,
        "latest": _latest_table(weights),
    }


def weights_figure(weights: pd.DataFrame, sizes: "pd.Series[float]") -> plot.Figure:
    """Stacked targets, longs above zero and shorts below.

    The assets that are largest by `sizes` have a colour each, the same for every strategy, and
    the rest share one band.
    """
    weights = thinned(weights, MOST_DECISIONS)
    colours = dict(zip(sizes.nlargest(len(_ASSET_COLOURS)).index, _ASSET_COLOURS, strict=False))
    named = [asset for asset in colours if asset in weights]
    traces = []
    for side, held in (("", weights.clip(lower=0)), (" (short)", weights.clip(upper=0))):
        bands = [(asset, held[asset], colours[asset]) for asset in named]
        bands.append(("Others", held.drop(columns=named).sum(axis=1), _OTHERS_COLOUR))
        traces += [
            {
                "name": plot.label(f"{name}{side}"),
                "y": plot.numbers(values.round(5)),
                "mode": "lines",
                "stackgroup": f"held{side}",
                "line": {"width": 0, "shape": "hv"},
                "fillcolor": colour,
            }
            for name, values, colour in bands
            if (values.abs() >= _NOTHING).any()
        ]
    return plot.dated_figure(weights.index, traces, plot.percent_axis("Target weight"))


def _latest_table(weights: dict[str, pd.DataFrame]) -> Table:
    latest = pd.DataFrame({name: table.iloc[-1] for name, table in weights.items()}).fillna(0.0)
    latest = latest[(latest.abs() >= _NOTHING).any(axis=1)]
    latest = latest.sort_values(list(weights), ascending=False)
    rows = [[str(asset), *(f"{x:z.2%}" for x in row)] for asset, row in latest.iterrows()]
    return [["Asset", *weights], *rows]


def contributions(view: View) -> dict[str, tuple[str, dict[str, Table]]]:
    """By strategy: what was measured, and its tables."""
    panels = {}
    for name, parts in view.contributions.groupby("strategy", sort=False):
        horizon = view.solves["horizon"][view.solves["strategy"] == name].max()
        about = (
            f"On {parts['date'].iloc[0]:%Y-%m-%d}, the CVaR at {percent(view.setup.level)} over "
            f"{view.setup.span(horizon)} was {parts['cvar'][parts['kind'] != 'group'].sum():z.2%}."
        )
        panels[str(name)] = about, contribution_tables(parts)
    return panels


def trading(view: View) -> dict[str, Any]:
    turnover = view.turnover
    by_year = turnover.groupby(pd.DatetimeIndex(turnover.index).year).sum()
    span = len(view.returns) / view.setup.periods_per_year
    rows = []
    for name in view.styles:
        sizes, metrics = view.weights_of(name).abs(), view.metrics.loc[name].to_dict()
        rows.append(
            [
                name,
                number(metrics["turnover"], ".0%"),
                number(metrics["costs_paid"], ".2%"),
                f"{metrics['costs_paid'] / span * 10_000:.1f} bp",
                f"{(sizes >= _NOTHING).sum(axis=1).mean():.1f}",
                f"{sizes.max(axis=1).mean():.1%}",
            ]
        )
    header = ["Strategy", "Turnover a year", "Costs in all", "Costs a year"]
    return {
        "chart": yearly_figure(by_year, view, "Turnover, one-way"),
        "table": [[*header, "Assets held, mean", "Largest weight, mean"], *rows],
    }
