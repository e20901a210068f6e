"""Measures of a series of returns, each as a function of the means of a few of its transforms.

In that form a resample needs only sums over blocks, and the delta method gives a standard error.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.stats.risk import tail_risk

# Returns that vary by less than this differ by rounding error, as when an account holds only cash.
NO_VARIATION = 1e-14
# With fewer losses than this behind a measure, its resamples say little about its distribution.
_LEAST_LOSSES = 10
# Simple returns, compounded or not, are found to 2**-52 of their range: the precision of a float.
_HALVINGS = 52
# Certainty equivalents that coincide are taken this far apart, to have a chord between them.
_LEAST_CHORD = 1e-9


class Estimate(NamedTuple):
    """For each row of means: a value, and its gradient by those means."""

    value: Floats
    gradient: Floats


class Measure(ABC):
    """What two series can be compared by."""

    @abstractmethod
    def moments(self, returns: Floats) -> Floats:
        """Periods by transforms of the return."""

    @abstractmethod
    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        """From rows of the moments' means, each over a resample of `returns`."""

    @abstractmethod
    def check(self, returns: Floats) -> None:
        """Refuse a series that cannot support a test."""

    def of(self, returns: Floats) -> float:
        """The measure of the series itself."""
        return float(self.estimate(self.moments(returns).mean(axis=0)[None], returns).value[0])

    def contrast(self, means: Floats, returns: Floats, baseline: Floats) -> Estimate:
        """The difference, from the means of the moments of both series side by side."""
        ours, theirs = map(self.estimate, np.hsplit(means, 2), (returns, baseline))
        return Estimate(ours.value - theirs.value, np.hstack((ours.gradient, -theirs.gradient)))


@dataclass(frozen=True)
class Sharpe(Measure):
    """Mean over deviation, with n - 1 in the deviation."""

    periods_per_year: float

    def moments(self, returns: Floats) -> Floats:
        return np.column_stack((returns, returns**2))

    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        mean, square = means.T
        variance = square - mean**2
        scale = np.sqrt(self.periods_per_year / variance)
        gradient = np.column_stack((square, -mean / 2.0)) * (scale / variance)[:, None]
        return Estimate(mean * scale * math.sqrt(1.0 - 1.0 / len(returns)), gradient)

    def check(self, returns: Floats) -> None:
        if returns.std() <= NO_VARIATION:
            raise InputError("returns: one series has no variance, and so no Sharpe ratio.")


@dataclass(frozen=True)
class Sortino(Measure):
    """Mean over the root mean square of the shortfall below zero."""

    periods_per_year: float

    def moments(self, returns: Floats) -> Floats:
        return np.column_stack((returns, np.minimum(returns, 0.0) ** 2))

    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        mean, shortfall = means.T
        scale = np.sqrt(self.periods_per_year / shortfall)
        return Estimate(mean * scale, np.column_stack((scale, -mean * scale / (2.0 * shortfall))))

    def check(self, returns: Floats) -> None:
        if (losses := np.count_nonzero(returns < -NO_VARIATION)) < _LEAST_LOSSES:
            raise InputError(
                f"returns: too few losses for a test: one series has {losses}, "
                f"and it takes {_LEAST_LOSSES}."
            )


@dataclass(frozen=True)
class TailLoss(Measure):
    """CVaR, as the mean of VaR + max(loss - VaR, 0) / (1 - level).

    Resamples keep the series' own VaR. It minimises that mean, so its error is of second order.
    """

    level: float

    def moments(self, returns: Floats) -> Floats:
        var = tail_risk(returns, self.level).var
        return (var + np.maximum(-returns - var, 0.0) / (1.0 - self.level))[:, None]

    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        return Estimate(means[:, 0], np.ones_like(means))

    def check(self, returns: Floats) -> None:
        needed = math.ceil(round(_LEAST_LOSSES / (1.0 - self.level), 6))
        if len(returns) < needed:
            raise InputError(
                f"returns: too few periods for a test: there are {len(returns)}, and it takes "
                f"{needed} to put {_LEAST_LOSSES} in the tail."
            )


@dataclass(frozen=True)
class MeanLessTail(TailLoss):
    """The sure return c for which weight * c + c = weight * mean - CVaR."""

    weight: float = 0.0

    def moments(self, returns: Floats) -> Floats:
        return (self.weight * returns[:, None] - super().moments(returns)) / (1.0 + self.weight)


@dataclass(frozen=True)
class MeanLessVariance(Measure):
    """The sure return mean - variance / tolerance, with n in the variance."""

    tolerance: float

    def moments(self, returns: Floats) -> Floats:
        return np.column_stack((returns, returns**2))

    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        mean, square = means.T
        slopes = (1.0 + 2.0 * mean / self.tolerance, np.full_like(mean, -1.0 / self.tolerance))
        return Estimate(mean - (square - mean**2) / self.tolerance, np.column_stack(slopes))

    def check(self, returns: Floats) -> None:
        """Any series will do."""


@dataclass(frozen=True)
class SureReturn(Measure):
    """The sure return whose utility is the mean utility. The utility must never fall."""

    utility: Callable[[Floats], Floats]

    def moments(self, returns: Floats) -> Floats:
        return self.utility(returns)[:, None]

    def estimate(self, means: Floats, returns: Floats) -> Estimate:
        sure = self._inverse(means[:, 0], returns)
        return Estimate(sure, self._return_per_utility(sure, sure)[:, None])

    def contrast(self, means: Floats, returns: Floats, baseline: Floats) -> Estimate:
        """The chord stands in for both tangents, which a kink between them would set apart.

        So the ratio of the difference to its standard error is that of the mean utilities.
        """
        ours, theirs = map(self._inverse, means.T, (returns, baseline))
        chord = self._return_per_utility(np.minimum(ours, theirs), np.maximum(ours, theirs))
        return Estimate(ours - theirs, np.column_stack((chord, -chord)))

    def check(self, returns: Floats) -> None:
        """Any series will do."""

    def _inverse(self, utilities: Floats, returns: Floats) -> Floats:
        """By bisection within the range of the returns, which holds every resample's answer."""
        below, step = np.full_like(utilities, returns.min()), float(np.ptp(returns))
        for _ in range(_HALVINGS):
            step /= 2.0
            below += step * (self.utility(below + step) < utilities)
        return below + step

    def _return_per_utility(self, low: Floats, high: Floats) -> Floats:
        low, high = low - _LEAST_CHORD, high + _LEAST_CHORD
        with np.errstate(divide="ignore"):  # the utility may be flat there
            return (high - low) / (self.utility(high) - self.utility(low))
