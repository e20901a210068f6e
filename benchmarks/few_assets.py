"""The least CVaR with few holdings, against HiGHS's mixed-integer solver."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import geometric_mean

import numpy as np
from scipy import sparse

import drcore
from benchmarks.case import LEVEL, Case
from benchmarks.data import factor_returns
from benchmarks.linear_programs import run_highs
from benchmarks.measure import duration, seconds, warm_seconds
from benchmarks.panels import read_returns
from benchmarks.run import Run
from drcore.arrays import Floats

SIZES = [(1000, 24, 4), (756, 36, 6), (1260, 40, 5), (504, 50, 8), (1260, 50, 4)]  # and holdings
_LEAST = 0.01
_CAP = 120.0  # seconds: the rival is to finish every cell
_MIP = {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-7}
# The best portfolio of 10 that was known for the OR-Library's 457 stocks.
_WIDE, _KNOWN = 457, 0.0223987


@dataclass(frozen=True)
class Concentrated(Case):
    """At most so many holdings, each of 1% or more."""

    holdings: int = 2

    @cached_property
    def constraints(self) -> drcore.Constraints:
        return drcore.Constraints(max_assets=self.holdings, min_position=_LEAST)

    def violation(self, weights: Floats) -> float:
        ranked = np.sort(np.abs(weights))
        too_small = np.minimum(ranked, _LEAST - ranked).max()
        return max(super().violation(weights), ranked[-self.holdings - 1], too_small)


def highs_mip(case: Concentrated) -> Floats:
    """Columns: the weights, a variable of 0 or 1 for each, the threshold and the shortfalls."""
    count, assets = case.returns.shape
    identity, ones = sparse.eye_array(assets), np.ones((1, assets))
    returns = case.returns / np.abs(case.returns).mean()
    blocks = [
        [returns, None, np.ones((count, 1)), sparse.eye_array(count)],
        [-identity, identity, None, None],
        [identity, -_LEAST * identity, None, None],
        [ones, None, None, None],
        [None, ones, None, None],
    ]
    solution = run_highs(
        _MIP,
        sparse.block_array(blocks, format="csc"),
        np.r_[np.zeros(2 * assets), 1.0, np.full(count, 1.0 / count / (1.0 - LEVEL))],
        np.r_[np.zeros(2 * assets), -np.inf, np.zeros(count)],
        np.r_[np.ones(2 * assets), np.full(1 + count, np.inf)],
        np.r_[np.zeros(count + 2 * assets), 1.0, 0.0],
        np.r_[np.full(count + 2 * assets, np.inf), 1.0, case.holdings],
        whole=slice(assets, 2 * assets),
    )
    return np.array(solution.col_value[:assets])


def few_assets(run: Run) -> None:
    cases = [
        ("factor model", Concentrated("CVaR", factor_returns(count, assets), holdings=holdings))
        for count, assets, holdings in (SIZES[:1] if run.quick else SIZES)
    ]
    for path in sorted(run.panels.glob("*weekly*.csv")) if run.panels else []:
        returns = read_returns(path).to_numpy()
        if returns.shape[1] == _WIDE:
            _wide(run, Concentrated("CVaR", returns, holdings=10))
        elif returns.shape[1] <= 50:
            cases += [(path.stem, Concentrated("CVaR", returns, holdings=k)) for k in (4, 5, 8)]
    ratios = []

    def rows() -> Iterator[list[object]]:
        for name, case in cases:
            ours, theirs = warm_seconds(case.solve), run.race(highs_mip, case, _CAP)
            if not case.solve().proven_global:
                run.disagreements.append(f"DISAGREEMENT: {name}, {case.size}: drcore has no proof.")
            ratios.append(theirs.seconds / ours)
            yield [name, case.size, case.holdings, duration(ours), theirs.beside(ours)]

    header = ["Returns", "Scenarios x assets", "Holdings", "drcore", "HiGHS MIP"]
    run.table("Few holdings", header, rows())
    run.lead(f"Few holdings, geometric mean of {len(ratios)} cells", 100, geometric_mean(ratios))
    run.lead("Few holdings, worst cell", 100, min(ratios))


def _wide(run: Run, case: Concentrated) -> None:
    found = [case.solve()]  # which loads the compiled code
    taken = seconds(lambda: found.append(case.solve()))
    loss, gap = case.loss(np.asarray(found[-1].weights)), found[-1].gap
    run.target(
        f"10 holdings among {_WIDE}",
        f"{_KNOWN} within 10 s",
        f"{loss:.7f}, with a gap of {gap:.2g}, in {duration(taken)}",
        loss <= _KNOWN and taken <= 10.0 and case.violation(np.asarray(found[-1].weights)) < 1e-9,
    )
