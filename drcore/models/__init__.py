"""Objectives and constraints in the user's terms, and their reduction to the engine's."""

from drcore.engine.methods import METHODS
from drcore.models.base import MODELS, Model
from drcore.models.baselines import EqualWeight, MeanVariance, MinVariance
from drcore.models.constraints import Constraints, Group
from drcore.models.cvar import CVaR
from drcore.models.kinked import KinkedUtility
from drcore.models.piecewise import PiecewiseUtility
from drcore.models.s_shaped import Curve, Exponential, Linear, Log, Power, SShapedUtility
from drcore.models.solution import Duals, Solution

__all__ = [
    "METHODS",
    "MODELS",
    "CVaR",
    "Constraints",
    "Curve",
    "Duals",
    "EqualWeight",
    "Exponential",
    "Group",
    "KinkedUtility",
    "Linear",
    "Log",
    "MeanVariance",
    "MinVariance",
    "Model",
    "PiecewiseUtility",
    "Power",
    "SShapedUtility",
    "Solution",
]
