"""Each strategy against each baseline: the tests as charts and tables."""

import math
from collections import defaultdict
from typing import Any

import pandas as pd

from drcore.evaluation.verdict import MEASURES, SIGNIFICANCE, findings
from drcore.report import plot
from drcore.report.backtest.view import View
from drcore.text import Marked, Table, joined, number, p_value

# The share of a baseline's band that its strategies' intervals are spread over.
_BAND = 0.6
_RATIOS = ("sharpe", "sortino")


def comparisons(view: View) -> dict[str, Any] | None:
    tests = view.comparisons
    if tests.empty:
        return None
    tested = tests[tests["p_adjusted"].notna()]
    pairs = len(tests.groupby(["strategy", "baseline"]))
    return {
        "charts": [
            (_title(key), _intervals(view, key, rows))
            for key, rows in ((key, tested[tested["measure"] == key]) for key in MEASURES)
            if len(rows)
        ],
        "height": 130 + 20 * pairs,
        "table": _tests_table(view, tests),
        "break_even": _break_even_table(tests[tests["measure"] == "sharpe"]),
        "resamples": int(tested["resamples"].max()) if len(tested) else 0,
        "notes": _notes(view, tests),
    }


def _title(key: str) -> tuple[str, str]:
    name, _, better = MEASURES[key]
    return _capital(name), f"{'right' if better > 0 else 'left'} of zero is better"


def _capital(name: str) -> str:
    return name[0].upper() + name[1:]


def _unit(view: View, key: str, horizon: int) -> str:
    return "annualised" if key in _RATIOS else f"over {view.setup.span(horizon)}"


def _measure(view: View, key: str, horizon: int) -> str:
    return _capital(MEASURES[key].name) + (
        "" if key in _RATIOS else f", {view.setup.span(horizon)}"
    )


def _intervals(view: View, key: str, tests: pd.DataFrame) -> plot.Figure:
    """A band for each baseline, with an interval for each strategy."""
    baselines = list(dict.fromkeys(tests["baseline"]))
    strategies = list(dict.fromkeys(tests["strategy"]))
    traces = []
    for position, name in enumerate(strategies):
        rows = tests[tests["strategy"] == name]
        offset = _BAND * ((position + 0.5) / len(strategies) - 0.5)
        colour = view.styles[name]["color"]
        fills = [colour if p < SIGNIFICANCE else "#FFFFFF" for p in rows["p_adjusted"]]
        trace = plot.strategy_trace(
            name,
            view.styles,
            mode="markers",
            x=plot.numbers(rows["difference"]),
            y=[baselines.index(baseline) + offset for baseline in rows["baseline"]],
            error_x={
                "array": plot.numbers(rows["high"] - rows["difference"]),
                "arrayminus": plot.numbers(rows["difference"] - rows["low"]),
                "color": colour,
                "width": 0,
            },
            marker={"color": fills, "size": 9, "line": {"color": colour, "width": 2}},
            hoverinfo="x+name",
        )
        traces.append(trace)
    units = {_unit(view, key, horizon) for horizon in tests["horizon"]}
    unit = units.pop() if len(units) == 1 else "over its horizon"
    spec = MEASURES[key].format
    x = plot.axis(f"Difference, {unit}", f"{spec[:-1]}~{spec[-1]}", spec)
    y = {
        "tickvals": list(range(len(baselines))),
        "ticktext": [plot.label(name) for name in baselines],
        "range": [len(baselines) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }
    return plot.figure(traces, x | {"rangemode": "tozero", "nticks": 6}, y)


def _tests_table(view: View, tests: pd.DataFrame) -> Table:
    table = [
        [
            *("Strategy", "Baseline", "Measure", "Difference found", "Strategy's", "Baseline's"),
            *("Gap", "95% from", "95% to", "p", "p, HAC", "p, corrected"),
        ]
    ]
    for (_, test), found in zip(tests.iterrows(), findings(tests), strict=True):
        spec = MEASURES[test["measure"]].format
        table.append(
            [
                test["strategy"],
                test["baseline"],
                _measure(view, test["measure"], test["horizon"]),
                Marked(found) if found in ("better", "worse") else found,
                *(number(test[key], spec) for key in ("value", "baseline_value")),
                *(number(test[key], f"+z{spec}") for key in ("difference", "low", "high")),
                p_value(test["p_value"]),
                p_value(test["p_hac"]) if test["measure"] == "sharpe" else "",
                p_value(test["p_adjusted"]),
            ]
        )
    return table


def _break_even_table(tests: pd.DataFrame) -> Table:
    pairs = zip(tests["strategy"], tests["baseline"], strict=True)
    costs = map(_break_even, tests["break_even_bps"], tests["difference"])
    cells, baselines = dict(zip(pairs, costs, strict=True)), dict.fromkeys(tests["baseline"])
    rows = [
        [name, *(cells.get((name, baseline), "") for baseline in baselines)]
        for name in dict.fromkeys(tests["strategy"])
    ]
    return [["Strategy", *(f"Against {name}" for name in baselines)], *rows]


def _break_even(cost: float, gap: float) -> str:
    if math.isnan(gap):  # one of the two has no Sharpe ratio
        return "n/a"
    if math.isnan(cost):
        return "no lead before costs"
    if math.isinf(cost):
        return "over 1,000 bp"
    return "under 1 bp" if cost < 1.0 else f"{cost:,.0f} bp"


def _notes(view: View, tests: pd.DataFrame) -> list[str]:
    """What was not tested and why: once for all the baselines and measures that share a reason."""
    alike = defaultdict(list)
    noted = tests[tests["note"] != ""]
    for (name, baseline, note), rows in noted.groupby(["strategy", "baseline", "note"], sort=False):
        measures = joined(MEASURES[key].name for key in rows["measure"])
        horizon = rows["horizon"].min()
        unit = f" in periods of {view.setup.span(horizon)}" if horizon > 1 else ""
        alike[name, measures + unit, note].append(str(baseline))
    return [
        f"Not tested: {name} against {joined(baselines)}, on {measures}. {note}"
        for (name, measures, note), baselines in alike.items()
    ]
