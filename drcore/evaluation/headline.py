"""Each strategy against one opponent: how much less it lost in the tail, and at what price."""

from typing import Any

import pandas as pd

from drcore.backtest import MATCHED
from drcore.evaluation.setup import Setup

# Without a matched baseline, this is the opponent that the question is about.
_MEAN_VARIANCE = "mean-variance"
_COLUMNS = [
    *("strategy", "opponent", "is_matched", "horizon", "cvar", "opponent_cvar", "saved", "low"),
    *("high", "p_adjusted", "note", "cagr", "opponent_cagr", "turnover", "opponent_turnover"),
]


def headline(
    comparisons: pd.DataFrame, metrics: pd.DataFrame, matched_metrics: pd.DataFrame, setup: Setup
) -> pd.DataFrame:
    """A row for each strategy that has an opponent, in their order and never by their results.

    `saved` is the opponent's CVaR less the strategy's, and `low` and `high` are its 95% interval.
    """
    tails, rows = comparisons[comparisons["measure"] == "cvar"], []
    for name in sorted(metrics.index, key=lambda name: name == setup.compare_with):
        tests = {test["baseline"]: test for _, test in tails[tails["strategy"] == name].iterrows()}
        matched = [MATCHED] if name in matched_metrics.index else []
        choices = [setup.compare_with, *matched, _MEAN_VARIANCE, *tests]
        if opponent := next((each for each in choices if each in tests), None):
            is_matched = opponent in matched
            theirs = matched_metrics.loc[name] if is_matched else metrics.loc[opponent]
            rows.append(_row(tests[opponent], metrics.loc[name], theirs, is_matched))
    return pd.DataFrame(rows, columns=_COLUMNS).set_index("strategy")


def _row(test: Any, ours: Any, theirs: Any, is_matched: bool) -> dict[str, Any]:
    return {
        **{key: test[key] for key in ("strategy", "horizon", "p_adjusted", "note")},
        "opponent": test["baseline"],
        "is_matched": is_matched,
        "cvar": test["value"],
        "opponent_cvar": test["baseline_value"],
        "saved": 0.0 - test["difference"],
        "low": -test["high"],
        "high": -test["low"],
        **{key: ours[key] for key in ("cagr", "turnover")},
        **{f"opponent_{key}": theirs[key] for key in ("cagr", "turnover")},
    }
