"""The problems of real accounts, against HiGHS on the dual LP, which is its best formulation.

There a bound or a cost is one more unit column, and a turnover or gross limit two rows an asset.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import geometric_mean

import numpy as np
from scipy import sparse

import drcore
from benchmarks.case import LEVEL, MODELS, Case
from benchmarks.data import factor_returns
from benchmarks.linear_programs import DUAL, run_highs
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run
from drcore.arrays import Floats

SIZES = [(756, 20), (1260, 100), (2520, 500), (20_000, 100)]
_HELD_ROWS = 21
_CAP = 120.0  # seconds: the rival is to finish every cell


@dataclass(frozen=True)
class Account(Case):
    """The least CVaR, from equal weights."""

    upper: float = 1.0
    cost_bps: float = 0.0
    max_turnover: float | None = None
    max_gross: float | None = None

    @cached_property
    def held(self) -> Floats:
        return np.full(self.returns.shape[1], 1.0 / self.returns.shape[1])

    @property
    def rate(self) -> float:
        return self.cost_bps / 1e4 / _HELD_ROWS

    @cached_property
    def constraints(self) -> drcore.Constraints:
        return drcore.Constraints(
            self.lower, self.upper, max_turnover=self.max_turnover, max_gross=self.max_gross
        )

    @cached_property
    def distance_limit(self) -> tuple[Floats, float] | None:
        """p and L of sum(|x - p|) <= L."""
        if self.max_turnover is not None:
            return self.held, 2.0 * self.max_turnover
        return None if self.max_gross is None else (0.0 * self.held, self.max_gross)

    def solve(self, method: str = "auto") -> drcore.Solution:
        return drcore.optimize(
            self.returns,
            MODELS[self.model],
            self.constraints,
            method=method,
            holdings=self.held if self.cost_bps or self.max_turnover else None,
            cost_bps=self.cost_bps,
            holding_periods=_HELD_ROWS,
        )

    def loss(self, weights: Floats) -> float:
        return super().loss(weights) + self.rate * float(np.abs(weights - self.held).sum())

    def violation(self, weights: Floats) -> float:
        centre, most = self.distance_limit or (weights, 0.0)
        beyond = np.abs(weights - centre).sum() - most
        return max(super().violation(weights), weights.max() - self.upper, beyond)


def accounts(count: int, assets: int) -> dict[str, Account]:
    returns = factor_returns(count, assets)
    return {
        "10 bp over 21 rows": Account("CVaR", returns, cost_bps=10.0),
        "Turnover 0.2": Account("CVaR", returns, max_turnover=0.2),
        "At most 4 / n each": Account("CVaR", returns, upper=4.0 / assets),
        "Long-short": Account("CVaR", returns, lower=-0.2),
        "130/30": Account("CVaR", returns, lower=-0.2, max_gross=1.6),
    }


def highs_dual(case: Account) -> Floats:
    """Rows: one for each asset, one for the threshold, and those that price a limit."""
    count, assets = case.returns.shape
    scale, tail = np.abs(case.returns[:1000]).mean(), count * (1.0 - LEVEL)
    identity, ones = sparse.eye_array(assets), np.ones((assets, 1))
    # Each group of columns: its part of the assets' rows, its cost and its two bounds.
    groups = [(case.returns.T / scale, 0.0, 0.0, 1.0), (ones, -1.0, -np.inf, np.inf)]
    if case.upper < 1.0 or case.lower < 0.0:
        groups.append((-identity, case.upper, 0.0, np.inf))
    if case.rate:
        price = case.rate * tail / scale
        groups.append((-identity, case.held, -price, price))
    if case.distance_limit:
        centre, most = case.distance_limit
        groups += [(-identity, centre, -np.inf, np.inf), (0.0 * ones, most, 0.0, np.inf)]
    blocks = [[sparse.csc_array(group[0]) for group in groups]]
    blocks.append([np.ones((1, count))] + [None] * (len(groups) - 1))
    if case.distance_limit:
        blocks += [[None] * (len(groups) - 2) + [sign * identity, -ones] for sign in (1.0, -1.0)]
    matrix = sparse.block_array(blocks, format="csc")
    cost, least, most = (
        np.concatenate([np.full(group[0].shape[1], group[k]) for group in groups])
        for k in (1, 2, 3)
    )
    if case.lower:
        cost += np.where(np.arange(matrix.shape[0]) < assets, case.lower, 0.0) @ matrix
    row_lower, row_upper = np.full(matrix.shape[0], -np.inf), np.zeros(matrix.shape[0])
    row_lower[assets] = row_upper[assets] = tail
    solution = run_highs(DUAL, matrix, cost, least, most, row_lower, row_upper)
    return case.lower - np.array(solution.row_dual[:assets])


def mandates(run: Run) -> None:
    ratios = []

    def rows() -> Iterator[list[str]]:
        for size in SIZES[:1] if run.quick else SIZES:
            for name, case in accounts(*size).items():
                ours, theirs = warm_seconds(case.solve), run.race(highs_dual, case, _CAP)
                ratios.append(theirs.seconds / ours)
                yield [case.size, name, duration(ours), theirs.beside(ours)]

    run.table("Real mandates", ["Scenarios x assets", "Mandate", "drcore", "HiGHS dual LP"], rows())
    run.lead(f"Real mandates, geometric mean of {len(ratios)} cells", 25, geometric_mean(ratios))
    run.lead("Real mandates, worst cell", 8, min(ratios))
