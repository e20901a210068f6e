"""Entropy pooling on arrays: views on means and CVaRs as linear conditions on probabilities.

For a loss L and any threshold t, let F(t) = t + E[max(L - t, 0)] / (1 - level). It is linear in
the probabilities, and its least value, at the VaR, is the CVaR. So "at least c" says that
F(t) >= c for every t: a convex condition, met exactly by cutting planes. "At most c" says that
F(t) <= c for some t: not convex, so the best t is searched for among the scenarios' losses.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.scenarios.relative_entropy import TOLERANCE, Posterior, nearest
from drcore.stats.risk import tail_risk

# The thresholds that are tried at once, before the search narrows to the best one's neighbours.
_GRID = 9


class AssetView(NamedTuple):
    """Limits on the mean of some returns, or with a `level` on their CVaR."""

    label: str
    returns: Floats
    lower: float
    upper: float
    level: float | None = None

    def excess(self, threshold: float, limit: float) -> Floats:
        """The values whose expectation is F(threshold) - limit."""
        assert self.level is not None
        return threshold - limit + np.maximum(-self.returns - threshold, 0.0) / (1.0 - self.level)

    def miss(self, probabilities: Floats) -> tuple[int, float]:
        """Whether the CVaR is too low (-1), too high (1) or neither (0), and the VaR."""
        assert self.level is not None
        var, cvar = tail_risk(self.returns, self.level, probabilities)
        slack = 4.0 * TOLERANCE * float(np.abs(self.returns).max()) / (1.0 - self.level)
        return int(cvar > self.upper + slack) - int(cvar < self.lower - slack), var


def pooled(prior: Floats, views: Sequence[AssetView]) -> Floats | None:
    """The nearest probabilities that meet the views, or None. The prior is positive."""
    tails = {i: view for i, view in enumerate(views) if view.level is not None}
    thresholds: dict[int, float] = {}  # of the views whose upper limit has been exceeded
    best = _given_thresholds(prior, views, thresholds)
    while best is not None:
        high = [i for i, view in tails.items() if view.miss(best.probabilities)[0] > 0]
        if not (new := [i for i in high if i not in thresholds]):
            break
        best, thresholds[new[0]] = _search(prior, views, thresholds, new[0])
    # Each threshold was chosen before the later ones were known.
    is_improving = len(thresholds) > 1
    while best is not None and is_improving:
        is_improving = False
        for i in thresholds:
            found, threshold = _search(prior, views, thresholds, i)
            if found and threshold != thresholds[i] and found.divergence < best.divergence:
                best, thresholds[i], is_improving = found, threshold, True
    return None if best is None else best.probabilities


def conflicting(prior: Floats, views: Sequence[AssetView]) -> list[AssetView]:
    """Of views that cannot be met together, some of which none can be spared."""
    kept = list(views)
    for view in views:
        if pooled(prior, others := [other for other in kept if other is not view]) is None:
            kept = others
    return kept


def _search(
    prior: Floats, views: Sequence[AssetView], thresholds: Mapping[int, float], which: int
) -> tuple[Posterior | None, float]:
    """The best threshold for one view's upper limit, on ever finer grids of its losses."""
    losses = -np.unique(views[which].returns)
    losses = losses[losses <= views[which].upper]
    tried: dict[int, Posterior | None] = {}

    def divergence(rank: int) -> float:
        if rank not in tried:
            tried[rank] = _given_thresholds(prior, views, {**thresholds, which: losses[rank]})
        return found.divergence if (found := tried[rank]) else math.inf

    # A VaR is among the largest losses, so the first grid is densest there.
    grid = np.geomspace(1, len(losses), 2 * _GRID) - 1.0
    while True:
        ranks = np.unique(grid.round().astype(int)).tolist()
        best = min(ranks, key=divergence)
        first = max((rank for rank in tried if rank < best), default=best)
        last = min((rank for rank in tried if rank > best), default=best)
        if all(rank in tried for rank in range(first, last + 1)):
            return tried[best], float(losses[best])
        grid = np.append(np.linspace(first, last, _GRID), best)


def _given_thresholds(
    prior: Floats, views: Sequence[AssetView], thresholds: Mapping[int, float]
) -> Posterior | None:
    """The convex problem: every limit but the upper ones on CVaRs that have no threshold yet."""
    equal: list[Floats] = []
    at_least = [-views[i].excess(t, views[i].upper) for i, t in thresholds.items()]
    for view in (view for view in views if view.level is None):
        if view.lower == view.upper:
            equal.append(view.returns - view.lower)
            continue
        sides = ((1.0, view.lower), (-1.0, view.upper))
        at_least += [sign * (view.returns - limit) for sign, limit in sides if math.isfinite(limit)]
    # An equality makes its threshold the VaR, so the cuts that it will need are known.
    fixed = {i: t for i, t in thresholds.items() if views[i].lower == views[i].upper}
    cuts = new = {(i, loss) for i, t in fixed.items() for loss in _around(-views[i].returns, t)}
    while True:
        at_least += [views[i].excess(t, views[i].lower) for i, t in sorted(new)]
        rows = np.reshape([*equal, *at_least], (-1, len(prior)))
        if (found := nearest(prior, rows, np.arange(len(rows)) < len(equal))) is None:
            return None
        misses = {i: v.miss(found.probabilities) for i, v in enumerate(views) if v.level}
        if not (new := {(i, var) for i, (side, var) in misses.items() if side < 0} - cuts):
            return found
        cuts |= new


def _around(losses: Floats, threshold: float) -> set[float]:
    """A threshold, and the nearest loss on either side of it."""
    below, above = losses[losses < threshold], losses[losses > threshold]
    return {threshold, *np.sort(below)[-1:].tolist(), *np.sort(above)[:1].tolist()}
