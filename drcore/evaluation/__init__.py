"""Backtests judged: comparisons, the VaR backtest, selection bias, and a verdict on them."""

from drcore.evaluation.backtest import evaluate
from drcore.evaluation.evaluation import Evaluation
from drcore.evaluation.setup import Setup
from drcore.evaluation.sweep.selection_bias import SelectionBias
from drcore.evaluation.sweep.trials import ComparedTrials, compare_trials

__all__ = [
    "ComparedTrials",
    "Evaluation",
    "SelectionBias",
    "Setup",
    "compare_trials",
    "evaluate",
]
