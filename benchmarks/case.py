"""A problem that every solver is given, and a judge of their answers that trusts none of them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

import drcore
from benchmarks.data import factor_returns, sample_returns
from benchmarks.panels import read_returns
from drcore.arrays import Floats

LEVEL, LOSS_SLOPE = 0.95, 2.25
MODELS = {"CVaR": drcore.CVaR(LEVEL), "kinked": drcore.KinkedUtility(LOSS_SLOPE)}


@dataclass(frozen=True)
class Case:
    """Fully invested, each weight in [lower, 1]. Any groups share the assets out in turn."""

    model: str
    returns: Floats
    lower: float = 0.0
    groups: int = 0

    @property
    def size(self) -> str:
        return "{:,} x {}".format(*self.returns.shape)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """A and b of `A @ x <= b`: no group holds over 1.2 times an equal share."""
        member = np.arange(self.returns.shape[1]) % max(self.groups, 1)
        rows = (member == np.arange(self.groups)[:, None]).astype(float)
        return rows, np.full(self.groups, 1.2) / max(self.groups, 1)

    @cached_property
    def constraints(self) -> drcore.Constraints | None:
        groups = {
            f"group {index}": drcore.Group(np.flatnonzero(row).tolist(), upper=most)
            for index, (row, most) in enumerate(zip(*self.limits, strict=True))
        }
        return drcore.Constraints(self.lower, groups=groups) if self.lower or groups else None

    def in_miniature(self) -> Self:
        """The same kind of problem, small enough to warm a solver with."""
        return type(self)(self.model, factor_returns(100, 4))

    def solve(self, method: str = "auto") -> drcore.Solution:
        return drcore.optimize(self.returns, MODELS[self.model], self.constraints, method=method)

    def loss(self, weights: Floats) -> float:
        """The CVaR, or the expected utility negated, from the definition."""
        losses = -self.returns @ weights
        if self.model == "kinked":
            return float(np.where(losses > 0, LOSS_SLOPE * losses, losses).mean())
        threshold = np.quantile(losses, LEVEL, method="inverted_cdf")
        return float(threshold + np.maximum(losses - threshold, 0).mean() / (1 - LEVEL))

    def violation(self, weights: Floats) -> float:
        """The most by which the weights break a limit."""
        rows, most = self.limits
        excess = [abs(weights.sum() - 1), self.lower - weights, weights - 1, rows @ weights - most]
        return float(np.hstack(excess).max())


def factor_case(model: str, scenarios: int, assets: int, lower: float = 0.0) -> Case:
    return Case(model, factor_returns(scenarios, assets), lower)


def other_shapes(model: str, panels: Path | None) -> dict[str, Case]:
    """Cases unlike the grid's, so that no tuning serves one shape alone."""
    weekly = sorted(panels.glob("*weekly*.csv")) if panels else []
    return {
        "sample, daily": Case(model, sample_returns().to_numpy()),
        **{path.stem: Case(model, read_returns(path).to_numpy()) for path in weekly},
        "long-short": factor_case(model, 1260, 100, lower=-0.2),
        "group limits": Case(model, factor_returns(5000, 100), groups=10),
    }
