"""The drawdown, shortfall, ratio and parity models against skfolio, long-only."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

import drcore
from benchmarks.case import LEVEL, Case
from benchmarks.data import factor_returns
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run
from drcore.arrays import Floats

SIZES = [(1000, 36), (1260, 100), (2520, 500)]
_CAP = 20.0  # seconds
_PARITY = "CVaR parity"
# Each risk, with skfolio's name for it.
_RISKS = {
    "CVaR": (drcore.CVaR(LEVEL), "CVAR"),
    "CDaR": (drcore.CDaR(LEVEL), "CDAR"),
    "largest drawdown": (drcore.CDaR(1.0), "MAX_DRAWDOWN"),
    "mean shortfall": (drcore.LowerPartialMoment(1), "FIRST_LOWER_PARTIAL_MOMENT"),
    "semideviation": (drcore.LowerPartialMoment(2), "SEMI_DEVIATION"),
    "deviation": (drcore.MinVariance(), "STANDARD_DEVIATION"),
}


@dataclass(frozen=True)
class Downside(Case):
    """`model` names a risk, or parity."""

    is_ratio: bool = False

    @property
    def title(self) -> str:
        goal = "Mean over " if self.is_ratio else "" if self.model == _PARITY else "Least "
        return goal + self.model

    def solve(self, method: str = "auto") -> drcore.Solution:
        risk = drcore.RiskParity(LEVEL) if self.model == _PARITY else _RISKS[self.model][0]
        return drcore.optimize(self.returns, drcore.MaxRatio(risk) if self.is_ratio else risk)

    def loss(self, weights: Floats) -> float:
        """From the definition. A ratio is negated, and scaled to the size of a return."""
        returns = self.returns @ weights
        sums = np.cumsum(np.append(0.0, returns))
        drawdowns, shortfall = (np.maximum.accumulate(sums) - sums)[1:], np.maximum(-returns, 0.0)
        if self.model == _PARITY:
            return _tail(-returns) / geometric_mean(weights * len(weights))
        risk = {
            "CVaR": _tail(-returns),
            "CDaR": _tail(drawdowns),
            "largest drawdown": drawdowns.max(),
            "mean shortfall": shortfall.mean(),
            "semideviation": np.sqrt(np.mean(shortfall**2)),
            "deviation": returns.std(),
        }[self.model]
        return float(
            -returns.mean() / risk * np.abs(self.returns).mean() if self.is_ratio else risk
        )


def _tail(losses: Floats) -> float:
    threshold = np.quantile(losses, LEVEL, method="inverted_cdf")
    return float(threshold + np.maximum(losses - threshold, 0.0).mean() / (1.0 - LEVEL))


def cases(count: int, assets: int) -> list[Downside]:
    returns = factor_returns(count, assets)
    least = [Downside(name, returns) for name in _RISKS if name not in ("CVaR", "deviation")]
    ratios = [Downside(name, returns, is_ratio=True) for name in _RISKS]
    return [*least, *ratios, Downside(_PARITY, returns)]


def skfolio(case: Case) -> Floats:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk, ObjectiveFunction, RiskBudgeting

    if case.model == _PARITY:
        model = RiskBudgeting(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL)
    else:
        is_ratio = isinstance(case, Downside) and case.is_ratio
        model = MeanRisk(
            objective_function=ObjectiveFunction["MAXIMIZE_RATIO" if is_ratio else "MINIMIZE_RISK"],
            risk_measure=RiskMeasure[_RISKS[case.model][1]],
            min_acceptable_return=0.0,
            cvar_beta=LEVEL,
            cdar_beta=LEVEL,
        )
    return np.asarray(model.fit(case.returns).weights_)


def downside(run: Run) -> None:
    ratios, capped = [], []

    def rows() -> Iterator[list[str]]:
        for size in SIZES[:1] if run.quick else SIZES:
            for case in cases(*size):
                ours, theirs = warm_seconds(case.solve), run.race(skfolio, case, _CAP)
                ratios.append(theirs.seconds / ours)
                capped.append(theirs.capped)
                yield [case.size, case.title, duration(ours), theirs.beside(ours)]

    run.table("The downside family", ["Scenarios x assets", "Model", "drcore", "skfolio"], rows())
    name = f"Downside family, geometric mean of {len(ratios)} cells"
    run.lead(name, 30, geometric_mean(ratios), any(capped))
    run.lead("Downside family, worst cell", 5, *min(zip(ratios, capped, strict=True)))
