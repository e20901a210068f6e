"""Downside-risk and CVaR portfolios: numbers in, numbers out."""

import importlib
from typing import TYPE_CHECKING, Any

from drcore import scenarios, stats
from drcore.backtest import BacktestResult, Strategy, walk_forward
from drcore.errors import (
    DrcoreError,
    InfeasibleError,
    InputError,
    InputWarning,
    SolverError,
    StrategyError,
    UnboundedError,
)
from drcore.models import (
    CDaR,
    Curve,
    CVaR,
    EqualWeight,
    Exponential,
    FixedMix,
    KinkedUtility,
    Linear,
    Log,
    LowerPartialMoment,
    MaxRatio,
    MeanVariance,
    MinVariance,
    PiecewiseUtility,
    Power,
    RiskParity,
    SShapedUtility,
    StableCVaR,
)
from drcore.notice import Notice
from drcore.problem import Constraints, Costs, Group, Solution
from drcore.problem.frontier import Frontier, frontier
from drcore.problem.optimize import optimize

if TYPE_CHECKING:
    from drcore.evaluation import Evaluation, evaluate

__all__ = [
    "BacktestResult",
    "CDaR",
    "CVaR",
    "Constraints",
    "Costs",
    "Curve",
    "DrcoreError",
    "EqualWeight",
    "Evaluation",
    "Exponential",
    "FixedMix",
    "Frontier",
    "Group",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "KinkedUtility",
    "Linear",
    "Log",
    "LowerPartialMoment",
    "MaxRatio",
    "MeanVariance",
    "MinVariance",
    "Notice",
    "PiecewiseUtility",
    "Power",
    "RiskParity",
    "SShapedUtility",
    "Solution",
    "SolverError",
    "StableCVaR",
    "Strategy",
    "StrategyError",
    "UnboundedError",
    "evaluate",
    "frontier",
    "optimize",
    "scenarios",
    "stats",
    "walk_forward",
]


def __getattr__(name: str) -> Any:
    """The evaluation is loaded on first use, as is the estimator, which needs scikit-learn."""
    if name == "sklearn":
        return importlib.import_module("drcore.sklearn")
    if name in ("Evaluation", "evaluate"):
        from drcore import evaluation

        return getattr(evaluation, name)
    raise AttributeError(f"module 'drcore' has no attribute {name!r}")
