"""Downside-risk and CVaR portfolios: numbers in, numbers out."""

from drcore import stats
from drcore.backtest import BacktestResult, Strategy, walk_forward
from drcore.errors import DrcoreError, InfeasibleError, InputError, SolverError, UnboundedError
from drcore.models import (
    Constraints,
    CVaR,
    EqualWeight,
    Group,
    KinkedUtility,
    MeanVariance,
    MinVariance,
    Solution,
)
from drcore.models.optimize import optimize
from drcore.notice import Notice

__all__ = [
    "BacktestResult",
    "CVaR",
    "Constraints",
    "DrcoreError",
    "EqualWeight",
    "Group",
    "InfeasibleError",
    "InputError",
    "KinkedUtility",
    "MeanVariance",
    "MinVariance",
    "Notice",
    "Solution",
    "SolverError",
    "Strategy",
    "UnboundedError",
    "optimize",
    "stats",
    "walk_forward",
]
