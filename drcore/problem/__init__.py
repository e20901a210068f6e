"""A portfolio problem in the user's terms, and its reduction to the engine's."""

from drcore.engine.methods import METHODS
from drcore.problem.benchmark import needing_benchmark
from drcore.problem.constraints import (
    BY_LEVEL,
    Constraints,
    Group,
    cvar_limits,
    listed_values,
    named_groups,
)
from drcore.problem.costs import CostModel, Costs
from drcore.problem.model import MODELS, Model
from drcore.problem.solution import Duals, Solution

__all__ = [
    "BY_LEVEL",
    "METHODS",
    "MODELS",
    "Constraints",
    "CostModel",
    "Costs",
    "Duals",
    "Group",
    "Model",
    "Solution",
    "cvar_limits",
    "listed_values",
    "named_groups",
    "needing_benchmark",
]
