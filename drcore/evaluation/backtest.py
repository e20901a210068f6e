"""From a backtest's result to its evaluation."""

from dataclasses import replace

import pandas as pd

from drcore import checks
from drcore.backtest import MATCHED, BacktestResult
from drcore.errors import DrcoreError, InputError
from drcore.evaluation.comparisons import compare
from drcore.evaluation.evaluation import Evaluation
from drcore.evaluation.frontier import latest_frontier
from drcore.evaluation.setup import Setup, differing_rules
from drcore.evaluation.var_backtest import forecasts, var_backtest
from drcore.notice import Notice

_NAME_TAKEN = Notice(
    MATCHED,
    f"An opponent is named {MATCHED!r}, so the matched baselines are not compared. Rename it.",
)


def evaluate(result: BacktestResult, *, compare_with: str | None = None) -> Evaluation:
    """Test a backtest: each strategy against each baseline, and its forecasts of risk.

    Args:
        result: From `walk_forward`.
        compare_with: The opponent in the headline: the name of any strategy or baseline. By
            default it is the matched baseline, or else mean-variance, or else the first baseline.
    """
    if not isinstance(result, BacktestResult) or not result.inputs:
        raise InputError(
            f"result: expected what drcore.walk_forward returns, got {type(result).__name__}."
        )
    strategies = {name: inputs.strategy for name, inputs in result.inputs.items()}
    setup = Setup.of(result, _checked_opponent(result, compare_with))
    opponents = list(setup.baselines)
    if compare_with in strategies and compare_with not in opponents:
        opponents.insert(0, compare_with)
    notices = [*result.notices, *differing_rules(result)]
    if MATCHED in opponents and result.matched is not None:
        result, notices = replace(result, matched=None), [*notices, _NAME_TAKEN]
    try:
        frontier = latest_frontier(result)
    except DrcoreError as error:  # not worth losing a finished backtest for
        frontier = pd.DataFrame({"strategy": [], "mean": [], "cvar": []})
        notices.append(Notice("no-frontier", f"The last window has no frontier to draw: {error}"))
    forecast = forecasts(result, strategies)
    return Evaluation(
        setup=setup,
        returns=result.returns,
        weights=result.weights,
        solves=result.solves,
        turnover=result.turnover,
        metrics=result.metrics,
        matched_metrics=result.metrics[:0] if result.matched is None else result.matched.metrics,
        notices=tuple(notices),
        comparisons=compare(result, strategies, opponents),
        forecasts=forecast,
        var_backtest=var_backtest(forecast, result.level),
        frontier=frontier,
        contributions=result.contributions[result.contributions["strategy"].isin(strategies)],
    )


def _checked_opponent(result: BacktestResult, name: str | None) -> str | None:
    known = list(result.returns.columns)
    if name == MATCHED and name not in known and result.matched is None:
        raise InputError(
            "compare_with: this result has no matched baseline. Pass matched=True to walk_forward."
        )
    if name is not None:
        checks.choice("compare_with", name, list(dict.fromkeys([*known, MATCHED])))
    return name
