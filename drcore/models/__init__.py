"""Objectives, one to a file."""

from drcore.models.cdar import CDaR
from drcore.models.cvar import CVaR
from drcore.models.equal_weight import EqualWeight
from drcore.models.fixed_mix import FixedMix
from drcore.models.kinked import KinkedUtility
from drcore.models.lower_partial_moment import LowerPartialMoment
from drcore.models.max_ratio import MaxRatio
from drcore.models.mean_variance import MeanVariance
from drcore.models.min_variance import MinVariance
from drcore.models.piecewise import PiecewiseUtility
from drcore.models.risk_parity import RiskParity
from drcore.models.s_shaped import Curve, Exponential, Linear, Log, Power, SShapedUtility
from drcore.models.stable_cvar import StableCVaR

__all__ = [
    "CDaR",
    "CVaR",
    "Curve",
    "EqualWeight",
    "Exponential",
    "FixedMix",
    "KinkedUtility",
    "Linear",
    "Log",
    "LowerPartialMoment",
    "MaxRatio",
    "MeanVariance",
    "MinVariance",
    "PiecewiseUtility",
    "Power",
    "RiskParity",
    "SShapedUtility",
    "StableCVaR",
]
