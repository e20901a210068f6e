"""The highest mean, and mean-variance, under a CVaR limit, against cvqp's ADMM."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from statistics import geometric_mean

import numpy as np
from scipy import sparse

import drcore
from benchmarks.case import LEVEL, Case
from benchmarks.data import factor_returns
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run
from drcore.arrays import Floats

SIZES = [(1260, 50), (5000, 100), (20_000, 100), (50_000, 200)]
_RISK_TOLERANCE = 0.5
_MODELS = {
    "Highest mean": drcore.KinkedUtility(loss_slope=1.0),
    "Mean-variance": drcore.MeanVariance(_RISK_TOLERANCE),
}
_CAP = 60.0  # seconds


@dataclass(frozen=True)
class Limited(Case):
    """The limit is a quarter of the way from the least CVaR to that of the free optimum."""

    @cached_property
    def limit(self) -> float:
        least = drcore.optimize(self.returns, drcore.CVaR(LEVEL)).objective
        free = self.cvar(np.asarray(drcore.optimize(self.returns, _MODELS[self.model]).weights))
        return least + (free - least) / 4.0

    def cvar(self, weights: Floats) -> float:
        return Case("CVaR", self.returns).loss(weights)

    def solve(self, method: str = "auto") -> drcore.Solution:
        constraints = drcore.Constraints(max_cvar={LEVEL: self.limit})
        return drcore.optimize(self.returns, _MODELS[self.model], constraints, method=method)


def cvqp(case: Limited) -> Floats:
    """At its default tolerances, with returns of size one."""
    from cvqp import solve

    unit, assets = np.abs(case.returns[:1000]).mean(), case.returns.shape[1]
    hessian = None
    if case.model == "Mean-variance":
        hessian = np.cov(case.returns, rowvar=False, bias=True) * (2.0 / _RISK_TOLERANCE / unit)
    rows = sparse.vstack([np.ones((1, assets)), sparse.eye(assets)], format="csc")
    least, most = np.r_[1.0, np.zeros(assets)], np.r_[1.0, np.full(assets, np.inf)]
    gain, losses = case.returns.mean(axis=0) / unit, case.returns / -unit
    return np.asarray(solve(hessian, -gain, losses, rows, least, most, LEVEL, case.limit / unit).x)


def risk_limits(run: Run) -> None:
    ratios = []

    def rows() -> Iterator[list[str]]:
        for size in SIZES[:1] if run.quick else SIZES:
            for model in _MODELS:
                case = Limited(model, factor_returns(*size))
                ours, found = warm_seconds(case.solve), case.solve()
                beyond = case.cvar(np.asarray(found.weights)) / case.limit - 1.0
                if beyond > 1e-9 or found.gap > 1e-9 * np.abs(case.returns).mean():
                    run.disagreements.append(f"DISAGREEMENT: {model}, {case.size}: not exact.")
                # Its answers are approximate, so their error is shown and not compared.
                theirs = run.worker.time(cvqp, case, _CAP)
                ratios.append(theirs.seconds / ours)
                error = "-"
                if theirs.weights is not None:
                    error = f"{case.cvar(theirs.weights) / case.limit - 1.0:+.2%}"
                yield [case.size, model, duration(ours), theirs.beside(ours), error]

    header = ["Scenarios x assets", "Objective", "drcore", "cvqp", "Its CVaR over the limit"]
    run.table("Under a CVaR limit", header, rows())
    run.lead(f"CVaR limit, geometric mean of {len(ratios)} cells", 5, geometric_mean(ratios))
    run.lead("CVaR limit, worst cell", 5, min(ratios))
