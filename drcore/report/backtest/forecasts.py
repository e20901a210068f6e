"""What the scenarios forecast: the VaR backtest, and the latest frontier."""

from typing import Any

import pandas as pd

from drcore.evaluation.var_backtest import CALIBRATED
from drcore.evaluation.verdict import SIGNIFICANCE
from drcore.report import plot
from drcore.report.backtest.view import View
from drcore.stats.tails import is_breach
from drcore.text import Marked, Table, number, p_value, percent

_RISKS = {
    "promised_var": "VaR forecast",
    "realised_var": "VaR realised",
    "promised_cvar": "CVaR forecast",
    "realised_cvar": "CVaR realised",
}
_TESTS = {
    "p_kupiec": "p, Kupiec",
    "p_independence": "p, independence",
    "p_christoffersen": "p, Christoffersen",
    "p_shortfall": "p, shortfall",
}


def var_backtest(view: View) -> dict[str, Any]:
    tests, forecasts = view.var_backtest, view.forecasts
    suffix = CALIBRATED if "var" + CALIBRATED in forecasts else ""  # an older run has none
    calibrated = tests.assign(
        **{key: tests[key + suffix] for key in tests.columns if key + suffix in tests}
    )
    return {
        "in_sample": _tests(view, tests),
        "calibrated": _tests(view, calibrated) if suffix else None,
        "charts": {
            str(name): _breaches_figure(view, str(name), rows, suffix)
            for name, rows in forecasts.groupby("strategy", sort=False, observed=True)
        },
    }


def _tests(view: View, tests: pd.DataFrame) -> dict[str, Any]:
    noted = tests[tests["note"] != ""]
    notes = (noted["strategy"] + ": " + noted["note"]).tolist()
    return {"table": _tests_table(view, tests), "notes": notes}


def _tests_table(view: View, tests: pd.DataFrame) -> Table:
    rows = [
        [
            test["strategy"],
            view.setup.span(test["horizon"]) if test["periods"] else "n/a",
            *(number(test[key], "z.2%") for key in _RISKS),
            f"{test['breaches']:,}",
            number(test["expected_breaches"], ",.1f"),
            *((Marked if test[key] < SIGNIFICANCE else str)(p_value(test[key])) for key in _TESTS),
        ]
        for _, test in tests.iterrows()
    ]
    header = ["Strategy", "Horizon", *_RISKS.values(), "Breaches", "Expected", *_TESTS.values()]
    return [header, *rows]


def _breaches_figure(view: View, name: str, forecasts: pd.DataFrame, suffix: str) -> plot.Figure:
    """The breaches are those of the VaR whose column has this suffix."""
    colour, var = view.styles[name]["color"], forecasts["var" + suffix]
    breaches = forecasts[is_breach(forecasts["outcome"].to_numpy(), var.to_numpy())]
    traces = [
        {
            "name": "Return",
            "y": plot.numbers(forecasts["outcome"].round(5)),
            "mode": "lines",
            "line": {"color": "#D3D8DD", "width": 1},
        },
        {
            "name": "Breach",
            "x": plot.days(breaches["date"]),
            "y": plot.numbers(breaches["outcome"].round(5)),
            "mode": "markers",
            "marker": {"color": colour, "size": 4},
        },
        {
            "name": f"VaR {percent(view.setup.level)}, in sample",
            "y": plot.numbers(-forecasts["var"].round(5)),
            "mode": "lines",
            "line": {"color": "#1C2128", "width": 1.2, "shape": "hv"},
        },
    ]
    if suffix:
        line = {"color": colour, "width": 1}
        traces.append(
            {"name": "Calibrated", "y": plot.numbers(-var.round(5)), "mode": "lines", "line": line}
        )
    y = plot.percent_axis(f"Return over {view.setup.span(forecasts['horizon'].iloc[0])}")
    return plot.dated_figure(forecasts["date"], traces, y)


def frontier(view: View) -> dict[str, Any] | None:
    points = view.frontier
    if points.empty:
        return None

    def place(name: str) -> dict[str, Any]:
        rows = points[points["strategy"] == name]
        return {"x": plot.numbers(rows["cvar"]), "y": plot.numbers(rows["mean"])}

    strategies = list(view.setup.scenarios)
    line = {"color": "#9AA4AE", "width": 2}
    traces = [{"name": "Frontier", "mode": "lines", "line": line, **place("")}]
    for name in strategies:
        # Baselines are hollow and larger, so that both show where two portfolios nearly agree.
        shape = {"symbol": "diamond-open", "size": 14, "line": {"width": 2}}
        shape = shape if name in view.setup.baselines else {"size": 10}
        marker = {"color": view.styles[name]["color"], **shape}
        traces.append(
            plot.strategy_trace(name, view.styles, mode="markers", marker=marker, **place(name))
        )
    x = plot.percent_axis(f"CVaR {percent(view.setup.level)}, per {view.setup.period}")
    y = plot.axis(f"Mean return per {view.setup.period}", ".3~%", ".4%")
    return {
        "chart": plot.figure(traces, x, y, hovermode="closest"),
        "date": plot.days(view.weights.index[-1:])[0],
        "under": strategies[0],
    }
