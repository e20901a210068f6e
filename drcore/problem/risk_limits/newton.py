"""A portfolio near the optimum under CVaR limits, by sequential quadratic programming.

CVaR is piecewise linear, but over many scenarios it is close to a smooth function. Its gradient is
each asset's mean loss in the tail. Its Hessian is the assets' covariance among the scenarios near
the VaR, times their density there (Gouriéroux, Laurent and Scaillet 2000). Each step minimises the
loss plus that curvature, at the limits' prices, under the tangent planes. Earlier planes are kept,
which stops the steps from cycling. Nothing here affects the answer, only how soon it is found.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.problem import quadratic_loss
from drcore.problem.model import Answer, Request, Start
from drcore.problem.risk_limits.limit import Cut
from drcore.problem.risk_limits.objective import SmoothLoss
from drcore.problem.risk_limits.tail import Tail

_STEPS = 15  # three to six are usual, and more only close to the least attainable risk
# In one step, a price or the band's reach falls by at most this factor.
_FASTEST_FALL = 4.0
# The first price is guessed high by this factor, since too short a step costs less than too long.
_CAUTION = 1.5
# The band's last reach is so many scenarios, plus so many for each weight off its bounds.
_LEAST_REACH, _PER_WEIGHT = 10, 2
# Relative to its mean, this is added to the Hessian's diagonal: a band can have too few scenarios.
_RIDGE = 1e-3
# The steps end once scenarios near the VaR move by fewer ranks than this share of the tail.
_SETTLED = 0.08
# A programme starts with so many variables off their bounds, plus so many for each one held.
_CANDIDATES, _PER_HOLDING = 12, 2
NUDGE = 1e-6  # how far off
_TIED = 1e-6  # relative to the returns, a band is at least this wide


class Guess(NamedTuple):
    """Where the steps ended."""

    answer: Answer  # of the last step
    losses: list[Floats]  # for each limit
    reach: int  # at the optimum, the scenarios that tie at the VaR should be this near to it now


class _Local(NamedTuple):
    cut: Cut
    hessian: Floats
    band: Ints
    spacing: float  # between the losses of neighbours in the band


def approach(
    loss: SmoothLoss, tails: Sequence[Tail], request: Request, step: Answer, losses: list[Floats]
) -> Guess:
    """Step from the optimum without the limits, whose `losses` break one."""
    mandate, own_rows, weights = request.mandate, len(request.mandate.labels), step.point
    hessian = np.zeros((len(weights),) * 2) if loss.hessian is None else loss.hessian
    prices, iterations = None, step.iterations
    smallest_tail = min(min(tail.level, 1.0 - tail.level) for tail in tails) * len(losses[0])
    reach = widest = max(int(smallest_tail / 2.0), _LEAST_REACH)
    for _ in range(_STEPS):
        models = [_local(*pair, weights, reach) for pair in zip(tails, losses, strict=True)]
        if prices is None:
            gain = (hessian @ weights + loss.linear + mandate.charge).std()
            prices = _CAUTION * gain / np.array([m.cut.row.std() or 1.0 for m in models])
            prices /= len(tails)
        curvature = sum(price * m.hessian for price, m in zip(prices, models, strict=True))
        for tail, m in zip(tails, models, strict=True):
            mandate = mandate.with_row("cut", m.cut.row, -np.inf, tail.cap, m.cut.constant)
        step = quadratic_loss.minimize(
            hessian + curvature,
            loss.linear - curvature @ weights,
            replace(request, mandate=mandate, start=Start(with_candidates(step, len(weights)))),
        )
        weights, iterations = step.point, iterations + step.iterations
        paid = -step.row_duals[own_rows:].reshape(-1, len(tails)).sum(axis=0)
        prices = np.maximum(paid, prices / _FASTEST_FALL)

        before, losses = losses, [tail.losses(weights) for tail in tails]
        ranks_moved = max(
            (new[m.band] - old[m.band]).std() / m.spacing
            for new, old, m in zip(losses, before, models, strict=True)
        )
        # About as many scenarios tie at the VaR as there are free weights.
        free = np.count_nonzero(mandate.region.is_free(weights, mandate.kinks))
        least = int(_LEAST_REACH + _PER_WEIGHT * free)
        if ranks_moved < min(least, _SETTLED * smallest_tail) and reach <= 2 * least:
            break
        reach = int(max(least, min(max(ranks_moved, reach / _FASTEST_FALL), widest)))
    return Guess(replace(step, iterations=iterations), losses, least)


def with_candidates(answer: Answer, assets: int) -> Floats:
    """The weights, with those that are likeliest to leave their bounds moved just off them.

    The quadratic solver starts with the variables that are off their bounds. This saves it rounds.
    """
    point, duals = answer.point[:assets].copy(), answer.bound_duals[:assets]
    likeliest = np.argsort(np.abs(duals))[: _CANDIDATES + _PER_HOLDING * np.count_nonzero(point)]
    point[likeliest] += NUDGE * np.sign(duals[likeliest])
    return point


def _local(tail: Tail, losses: Floats, weights: Floats, reach: int) -> _Local:
    """A plane under the CVaR, and its curvature, both smoothed over the band."""
    order, first, _ = tail.rank(losses, reach)
    returns, shares = tail.scenarios.excess[order], tail.shares[order]
    # A scenario's part in the tail fades from all of its share to none, evenly about the VaR.
    filled = shares.cumsum()
    fade = max(min(1.0, filled[-1] - 1.0), _TIED)
    filled = np.minimum(filled, 1.0 + fade)
    filled -= np.maximum(filled - 1.0 + fade, 0.0) ** 2 / (4.0 * fade)
    parts = np.diff(filled, prepend=0.0)
    cut = Cut(-parts @ returns, float(parts @ tail.hurdles[order]))

    band, centred = order[first:], returns[first:] - returns[first:].mean(axis=0)
    width = max(losses[band[0]] - losses[band[-1]], _TIED * tail.scenarios.scale)
    hessian = centred.T @ centred
    hessian *= shares[first:].mean() / width
    hessian.flat[:: len(hessian) + 1] += _RIDGE * hessian.trace() / len(hessian)
    # CVaR has no curvature along the weights themselves. Its square has, and gives steadier steps.
    hessian += np.outer(cut.row, cut.row / max(abs(cut.row @ weights), width))
    return _Local(cut, hessian, band, width / len(band))
