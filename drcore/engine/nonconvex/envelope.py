"""A proven floor under the loss, from lines that lie above each scenario's utility.

Over an interval of surpluses, the least concave function above an S-shaped utility is a line from
the left end to where it touches the gain curve, and then that curve. The line and some tangents
make layers of hinges, which the active set solves and the certificate checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from drcore.arrays import Floats
from drcore.engine import active_set
from drcore.engine.certificate import certify
from drcore.engine.nonconvex.problem import Utility, UtilityProblem
from drcore.engine.problem import NO_THRESHOLD, Hinges, Problem, Region

# No tangent touches nearer to zero than this share of a typical return: the slope there may be
# infinite, and a numerical slope is mostly rounding error.
_NEAREST = 1e-6
# Bisections of the logarithm of the touching point. Stopping early only loosens the bound.
_BISECTIONS = 8


@dataclass(frozen=True)
class Envelope:
    """For each scenario a line, and the range of gains in which tangents are valid too."""

    utility: Utility
    intercept: Floats
    slope: Floats
    first: Floats
    last: Floats
    curved: np.ndarray  # false where the line is the whole envelope

    @classmethod
    def over(cls, problem: UtilityProblem, least: Floats, most: Floats) -> Self:
        utility, nearest = problem.utility, _NEAREST * problem.scale
        # From a loss of mere rounding error, the line would be all but vertical.
        least = np.where(least < 0.0, np.minimum(least, -nearest), least)
        first, last = np.maximum(least, nearest), np.maximum(most, nearest)
        at_least, at_most = utility.value(least), utility.value(most)

        def clears(touch: Floats, where: np.ndarray | slice) -> np.ndarray:
            """Whether the tangent passes above the left end, and so above the convex side."""
            rise = utility.gain.slope(touch) * (touch - least[where])
            return np.asarray(utility.gain.value(touch) - rise >= at_least[where])

        curved = (least >= 0.0) | ((most > 0.0) & clears(last, slice(None)))
        across = curved & (least < 0.0)
        low, high = first[across], last[across]
        high = np.where(clears(low, across), low, high)
        for _ in range(_BISECTIONS):
            middle = np.sqrt(low * high)
            above = clears(middle, across)
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        first[across] = high

        intercept, slope = _tangent(utility, first)
        slope[across] = (at_least - intercept)[across] / least[across]
        chord = (at_most - at_least) / np.where(most > least, most - least, 1.0)
        slope = np.where(curved, slope, chord)
        intercept = np.where(curved, intercept, at_least - chord * least)
        return cls(utility, intercept, slope, first, last, curved)

    def touching(self, surpluses: Sequence[Floats]) -> Floats:
        """Where to put tangents: at both ends, and as near as is valid to the given surpluses."""
        return np.sort(np.clip([self.first, *surpluses, self.last], self.first, self.last), axis=0)


@dataclass(frozen=True)
class Relaxation:
    """No point of the region has a loss below `bound`. `point` is the relaxation's optimum."""

    bound: float
    point: Floats
    pivots: int


def relax(
    problem: UtilityProblem, envelope: Envelope, region: Region, touches: Floats, start: Floats
) -> Relaxation:
    """Minimise the loss with each utility replaced by the least of its lines."""
    intercepts, slopes = _tangent(envelope.utility, touches)
    intercepts = np.vstack((envelope.intercept, np.where(envelope.curved, intercepts, 0.0)))
    slopes = np.vstack((envelope.slope, np.where(envelope.curved, slopes, envelope.slope)))
    steps = np.maximum(slopes[:-1] - slopes[1:], 0.0)
    # Two tangents cross between their points of contact, whatever rounding error says.
    kinks = np.diff(intercepts, axis=0) / np.where(steps > 0.0, steps, 1.0)
    kinks = np.clip(kinks, np.vstack((np.zeros_like(touches[0]), touches[:-1])), touches)

    # From the first line on, each kink takes step * (u - kink + max(0, kink - u)) away.
    slope = envelope.slope - steps.sum(axis=0)
    level = envelope.intercept + (steps * kinks).sum(axis=0) - slope * problem.reference
    probabilities, cost = problem.probabilities, problem.cost.copy()
    cost[: problem.returns.shape[1]] -= (probabilities * slope) @ problem.returns
    layers = (NO_THRESHOLD,) * len(kinks)
    hinges = Hinges(problem.returns, kinks + problem.reference, steps * probabilities, layers)
    relaxed = Problem(cost, hinges, region, problem.constant - float(probabilities @ level))
    result = active_set.solve(relaxed, start)
    return Relaxation(certify(relaxed, result).bound, result.point, result.iterations)


def _tangent(utility: Utility, touch: Floats) -> tuple[Floats, Floats]:
    """The intercept and the slope of the gain curve's tangent."""
    slope = np.array(utility.gain.slope(touch))
    return utility.gain.value(touch) - slope * touch, slope
