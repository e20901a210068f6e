"""Everything that a backtest's report tests or solves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from drcore.backtest import BacktestResult, Rules, Strategy
from drcore.errors import DrcoreError
from drcore.evaluation.comparisons import compare
from drcore.evaluation.frontier import latest_frontier
from drcore.evaluation.var_backtest import forecasts, var_backtest
from drcore.notice import Notice


def gather_evidence(
    result: BacktestResult,
    returns: pd.DataFrame,
    strategies: Mapping[str, Strategy],
    rules: Rules,
    baselines: Sequence[str],
) -> tuple[BacktestResult, dict[str, pd.DataFrame]]:
    """The result, with a notice of what could not be done, and the tables by stored name."""
    forecast = forecasts(result, strategies)
    tables = {
        "comparisons": compare(result, strategies, baselines),
        "forecasts": forecast,
        "promises": var_backtest(forecast, result.level),
        "turnover": result.turnover,
    }
    try:
        tables["frontier"] = latest_frontier(result, returns, strategies, rules)
    except DrcoreError as error:  # not worth losing a finished backtest for
        tables["frontier"] = pd.DataFrame({"strategy": [], "mean": [], "cvar": []})
        notice = Notice("no-frontier", f"The last window has no frontier to draw: {error}")
        result = replace(result, notices=(*result.notices, notice))
    return result, tables
