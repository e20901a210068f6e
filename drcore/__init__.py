"""Downside-risk and CVaR portfolios: numbers in, numbers out."""

from drcore import scenarios, stats
from drcore.backtest import BacktestResult, Strategy, walk_forward
from drcore.errors import (
    DrcoreError,
    InfeasibleError,
    InputError,
    InputWarning,
    SolverError,
    UnboundedError,
)
from drcore.models import (
    Constraints,
    Curve,
    CVaR,
    EqualWeight,
    Exponential,
    Group,
    KinkedUtility,
    Linear,
    Log,
    MeanVariance,
    MinVariance,
    PiecewiseUtility,
    Power,
    Solution,
    SShapedUtility,
)
from drcore.models.frontier import Frontier, frontier
from drcore.models.optimize import optimize
from drcore.notice import Notice

__all__ = [
    "BacktestResult",
    "CVaR",
    "Constraints",
    "Curve",
    "DrcoreError",
    "EqualWeight",
    "Exponential",
    "Frontier",
    "Group",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "KinkedUtility",
    "Linear",
    "Log",
    "MeanVariance",
    "MinVariance",
    "Notice",
    "PiecewiseUtility",
    "Power",
    "SShapedUtility",
    "Solution",
    "SolverError",
    "Strategy",
    "UnboundedError",
    "frontier",
    "optimize",
    "scenarios",
    "stats",
    "walk_forward",
]
