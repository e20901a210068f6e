"""Risk limits under a piecewise-linear objective, by Dantzig and Wolfe's decomposition.

At given prices, objective + sum(price * (risk - limit)) is again a canonical problem, and its least
value is a floor under the optimum. A small LP mixes the portfolios found so far into the best one
that meets the limits, and its multipliers are the next prices. Each round finds a new vertex, so
floor and mixture meet: in practice after a dozen warm solves for each limit that binds.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.methods import APPROXIMATE
from drcore.engine.problem import Infeasible, Region, Unbounded
from drcore.errors import SolverError
from drcore.problem.hinge_loss import HingeLoss, minimize
from drcore.problem.linearisation import linearised
from drcore.problem.model import Answer, Request, Start

# Relative to the returns' scale, progress or an excess over a limit below these is rounding error.
_PROGRESS, _MET = 1e-12, 1e-11
_ROUNDS_PER_LIMIT = 300  # far above any count seen


@dataclass
class _Mixtures:
    """The points and rays found so far, with their objective and their excess over each limit."""

    losses: list[HingeLoss]
    request: Request
    points: list[Floats] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    is_point: list[bool] = field(default_factory=list)

    def add(self, point: Floats, *, ray: bool = False) -> Floats:
        scenarios, mandate = self.request.scenarios, self.request.mandate
        weights = point[: len(mandate.assets)]
        returns = scenarios.excess @ weights if ray else scenarios.portfolio(weights)
        losses = [loss.far_out() for loss in self.losses] if ray else self.losses
        values = np.array([loss.at(returns, scenarios) for loss in losses])
        values[0] += mandate.charged(point, ray=ray)
        values /= scenarios.scale
        self.points.append(point)
        self.values.append(values)
        self.is_point.append(not ray)
        return values

    def best(self, allowance: float = 0.0) -> tuple[Floats | None, Floats, float]:
        """The best mixture, the next prices, and the priced value that a new point must beat.

        While no mixture meets the limits there is none, and the objective's price is zero.
        Rounding error is allowed for only if the limits cannot be met without. An optimum that
        used the allowance would leave none for a problem built on it, such as a frontier's end.
        """
        values, limits = np.array(self.values).T, len(self.losses) - 1
        region = Region(
            lower=np.zeros(len(self.points)),
            upper=np.full(len(self.points), np.inf),
            rows=np.vstack((values[1:], self.is_point)).copy(),
            row_lower=np.append(np.full(limits, -np.inf), 1.0),
            row_upper=np.append(np.full(limits, allowance), 1.0),
        )
        try:
            result = solve_linear(values[0].copy(), region)
        except Infeasible as conflict:
            if not allowance:
                return self.best(_MET)
            prices = np.append(0.0, np.maximum(-conflict.row_duals[:-1], 0.0))
            prices /= prices.sum()
            return None, prices, float((prices @ values)[self.is_point].min())
        except Unbounded as error:
            raise Unbounded(error.ray @ np.array(self.points)) from None
        prices = np.append(1.0, np.maximum(-result.row_duals[:-1], 0.0))
        return result.point @ np.array(self.points), prices, float(values[0] @ result.point)


def solve_by_decomposition(
    objective: HingeLoss, request: Request, excesses: Mapping[str, HingeLoss]
) -> Answer:
    """The least loss at which no excess is above zero. Each is a risk less its limit, by label."""
    found = _Mixtures([objective, *excesses.values()], request)
    region, scale = request.mandate.region, request.scenarios.scale
    if request.method in APPROXIMATE and np.isinf(region.upper - region.lower).any():
        # Smoothing would follow each ray a long way out before it gave up.
        solve_by_decomposition(objective, replace(request, method="active-set"), excesses)
    mixture, prices, to_beat = None, np.eye(len(found.losses))[0], np.inf
    proof: Answer | None = None
    iterations = 0
    for _ in range(_ROUNDS_PER_LIMIT * len(excesses)):
        try:
            answer = _minimize_priced(found.losses, prices, request)
        except Unbounded as error:
            if not found.points:
                whole = linearised(request.mandate).region
                found.add(
                    solve_linear(np.zeros(len(whole.lower)), whole).point[: len(region.lower)]
                )
            ray = error.ray[: len(region.lower)]
            found.add(ray / np.abs(ray).max(), ray=True)
        else:
            iterations += answer.iterations
            if not prices[0] and answer.bound > _MET * scale:
                raise Infeasible(answer.row_duals)
            if prices[0] and (proof is None or answer.bound > proof.bound):
                duals = dict(zip(excesses, (0.0 - prices[1:]).tolist(), strict=True))
                proof = replace(answer, risk_duals=duals)
            values = found.add(answer.point)
            if proof is not None and not prices[1:].any() and values[1:].max() <= 0.0:
                return replace(proof, point=answer.point, iterations=iterations)  # none binds
            if prices @ values >= to_beat - _PROGRESS * prices.sum():
                break
            request = replace(request, start=Start(answer.point[: len(request.mandate.assets)]))
        mixture, prices, to_beat = found.best()
    if mixture is None or proof is None:
        raise SolverError(
            "The risk limits are too close to the least attainable risk for this method. "
            'Use method="active-set", or relax them.'
        )
    point = np.clip(mixture, region.lower, region.upper)
    return replace(proof, point=point, iterations=iterations)


def _minimize_priced(losses: list[HingeLoss], prices: Floats, request: Request) -> Answer:
    if not prices[0]:
        request = replace(request, mandate=request.mandate.free_of_charge())
    priced = zip(losses, prices.tolist(), strict=True)
    return minimize([loss.times(price) for loss, price in priced if price], request)
