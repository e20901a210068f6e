"""CVaR limits under a linear or quadratic loss, with variables only for the scenarios near the VaR.

Rockafellar and Uryasev write a limit as a + sum(share * max(0, loss - a)) <= cap. Near the optimum
most scenarios cannot change sides: those deep in the tail are linear terms, and those far from it
drop out. That only relaxes the limit. So the small programme's bound holds, and if its optimum
meets the true limits it is the true optimum. If not, those that changed sides join the band.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.problem.mandate import AUXILIARY
from drcore.problem.model import Answer, Request, Start
from drcore.problem.risk_limits.newton import NUDGE, approach, with_candidates
from drcore.problem.risk_limits.objective import SmoothLoss
from drcore.problem.risk_limits.tail import Tail

# Relative to the returns' scale, an excess over a limit below this is rounding error.
_MET = 1e-11
# With more scenarios than this in the bands, the programme is no longer small.
_MOST_SCENARIOS = 800


@dataclass
class _Band:
    """One limit's scenarios: those taken to be in the tail, and those that have a variable."""

    tail: Tail
    deep: Ints
    near: Ints
    var: float

    def added_to(self, request: Request, losses: Floats) -> Request:
        """With the threshold a and each max(0, loss - a) as variables, in units of the scale.

        There is a row for each scenario near the VaR, and then one for the limit.
        """
        tail, mandate, near = self.tail, request.mandate, self.near
        excess, unit, shares = tail.scenarios.excess, tail.scenarios.scale, tail.shares[self.deep]
        assets, threshold, added = excess.shape[1], len(mandate.charge), len(near) + 1
        rows = np.zeros((added, threshold + added))
        rows[:, :assets] = np.vstack((excess[near], shares @ excess[self.deep])) / -unit
        rows[:-1, threshold] = -1.0
        np.fill_diagonal(rows[:-1, threshold + 1 :], -1.0)
        rows[-1, threshold:] = np.append(1.0 - shares.sum(), tail.shares[near])
        caps = np.append(-tail.hurdles[near], tail.cap - shares @ tail.hurdles[self.deep]) / unit
        infinite = np.full(added, np.inf)
        region = mandate.region.with_variables(np.append(-np.inf, np.zeros(len(near))), infinite)
        mandate = replace(
            mandate,
            region=region.with_rows(rows, -infinite, caps),
            labels=mandate.labels + (AUXILIARY,) * added,
            charge=np.append(mandate.charge, np.zeros(added)),
            kinks=mandate.kinks.with_variables(added),
        )
        beyond = np.append(self.var, np.maximum(losses[near] - self.var, 0.0)) / unit + NUDGE
        assert request.start is not None
        start = Start(np.append(request.start.weights, beyond))
        return replace(request, mandate=mandate, start=start)

    def widen(self, losses: Floats) -> bool:
        """Give a variable to the scenarios that are furthest on the wrong side of the threshold."""
        wrong = losses - self.var
        wrong[self.deep] *= -1.0
        wrong[self.near] = 0.0
        crossed = np.flatnonzero(wrong > 0.0)
        joining = crossed[np.argsort(-wrong[crossed])[: len(self.near)]]
        self.deep, self.near = np.setdiff1d(self.deep, joining), np.append(self.near, joining)
        return bool(len(joining))


def solve_by_screening(
    loss: SmoothLoss, request: Request, tails: Mapping[str, Tail]
) -> Answer | None:
    """The optimum within the limits, which are by label. None if screening does not find it."""
    limits, assets = list(tails.values()), len(loss.linear)
    free = loss.minimize(request)
    losses = [tail.losses(free.point) for tail in limits]
    if all(tail.excess(each) <= 0.0 for tail, each in zip(limits, losses, strict=True)):
        return replace(free, risk_duals=dict.fromkeys(tails, 0.0))

    answer, losses, reach = approach(loss, limits, request, free, losses)
    iterations = answer.iterations
    ranks = [tail.rank(each, reach) for tail, each in zip(limits, losses, strict=True)]
    bands = [
        _Band(tail, order[:first], order[first:], var)
        for tail, (order, first, var) in zip(limits, ranks, strict=True)
    ]
    while sum(len(band.near) for band in bands) <= _MOST_SCENARIOS:
        small = replace(request, start=Start(with_candidates(answer, assets)))
        for band, each in zip(bands, losses, strict=True):
            small = band.added_to(small, each)
        answer = loss.minimize(small)
        weights, iterations = answer.point[:assets], iterations + answer.iterations
        losses = [tail.losses(weights) for tail in limits]
        rounding = _MET * request.scenarios.scale * max(np.abs(weights).sum(), 1.0)
        broken, threshold = [], assets
        for band, each in zip(bands, losses, strict=True):
            band.var = answer.point[threshold] * request.scenarios.scale
            threshold += len(band.near) + 1
            if band.tail.excess(each) > rounding:
                broken.append(band.widen(each))
        if not broken:
            return _in_own_terms(replace(answer, iterations=iterations), request, tails, bands)
        if not any(broken):
            break
    return None


def _in_own_terms(
    answer: Answer, request: Request, labels: Mapping[str, Tail], bands: Sequence[_Band]
) -> Answer:
    """The small programme's answer without its extra variables and rows."""
    assets, own_rows = len(request.mandate.assets), len(request.mandate.labels)
    duals, prices = answer.row_duals[own_rows:] / request.scenarios.scale, {}
    by_scenario = np.zeros(len(request.scenarios.returns))
    for label, band in zip(labels, bands, strict=True):
        count = len(band.near)
        prices[label] = float(duals[count])
        by_scenario[band.near] -= duals[:count]
        by_scenario[band.deep] -= duals[count] * band.tail.shares[band.deep]
        duals = duals[count + 1 :]
    own = answer.scenario_duals
    return replace(
        answer,
        point=answer.point[:assets],
        bound_duals=answer.bound_duals[:assets],
        row_duals=answer.row_duals[:own_rows],
        scenario_duals=None if own is None else own + by_scenario,
        risk_duals=prices,
    )
