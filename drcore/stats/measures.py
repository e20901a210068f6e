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
from drcore.stats.long_run import block_variance
from drcore.stats.risk import tail_risk
from drcore.stats.scaled import scaled_interval

# Returns that vary by less than this are those of cash. A solver leaves stray weights of up to
# about 1e-8 beside it, and a ratio of what they earn to what they risk would be noise.
NO_VARIATION = 1e-9
# With fewer losses than this behind a measure, its resamples say little about its distribution.
_LEAST_LOSSES = 10
# A sure return is found to 2**-52 of the returns' range: the precision of a float.
_HALVINGS = 52
# In standard errors. The gap is at its own limit already, so a wider range would cover too often.
_LIKELY_LEVELS = np.linspace(-1.0, 1.0, 9)


class Estimate(NamedTuple):
    """For each row of means: a value, and its gradient by those means."""

    value: Floats
    gradient: Floats


class Measure(ABC):
    """What two series can be compared by."""

    @abstractmethod
    def moments(self, returns: Floats) -> Floats:
        """Periods by transforms of the return."""

    def estimate(self, means: Floats, periods: int) -> Estimate:
        """What is tested, from rows of the moments' means. By default, the first mean."""
        return Estimate(means[:, 0], np.eye(1, means.shape[1]).repeat(len(means), axis=0))

    def interval(self, low: float, high: float, pair: Floats) -> tuple[float, float]:
        """The measure's interval, from that for the difference in what is tested."""
        return low, high

    def check(self, returns: Floats) -> None:  # noqa: B027
        """Refuse a series that cannot support a test. Most measures take any."""

    def block(self, periods: int) -> int:
        """The default block: 11 for ten years of months, 87 for thirty years of days.

        A measure of risk follows volatility, whose swings last for months. With the usual cube
        root, its tests reject too often.
        """
        return round(math.sqrt(periods))

    def of(self, returns: Floats) -> float:
        """The measure of the series itself."""
        means = self.moments(returns).mean(axis=0)
        return float(self.estimate(means[None], len(returns)).value[0])

    def contrast(self, means: Floats, periods: int) -> Estimate:
        """The difference, from the means of the moments of both series side by side."""
        ours, theirs = (self.estimate(half, periods) for half in np.hsplit(means, 2))
        return Estimate(ours.value - theirs.value, np.hstack((ours.gradient, -theirs.gradient)))


@dataclass(frozen=True)
class _Ratio(Measure):
    """Mean over risk, annualised."""

    periods_per_year: float

    def block(self, periods: int) -> int:
        """Shorter, since a ratio's error is mostly the mean's: 5 for ten years of months."""
        return round(math.sqrt(periods) / 2.0)


class Sharpe(_Ratio):
    """Mean over deviation, with n - 1 in the deviation."""

    def moments(self, returns: Floats) -> Floats:
        # The ratio has no unit, but a HAC bandwidth depends on one. Ledoit and Wolf's is percent.
        percent = 100.0 * returns
        return np.column_stack((percent, percent**2))

    def estimate(self, means: Floats, periods: int) -> Estimate:
        mean, square = means.T
        variance = square - mean**2
        scale = np.sqrt(self.periods_per_year / variance)
        gradient = np.column_stack((square, -mean / 2.0)) * (scale / variance)[:, None]
        return Estimate(mean * scale * math.sqrt(1.0 - 1.0 / periods), gradient)

    def check(self, returns: Floats) -> None:
        if returns.std() <= NO_VARIATION:
            raise InputError("returns: one series has no variance, and so no Sharpe ratio.")


class Sortino(_Ratio):
    """Mean over the root mean square of the shortfall below zero."""

    def moments(self, returns: Floats) -> Floats:
        return np.column_stack((returns, np.minimum(returns, 0.0) ** 2))

    def estimate(self, means: Floats, periods: int) -> Estimate:
        mean, shortfall = means.T
        scale = np.sqrt(self.periods_per_year / shortfall)
        return Estimate(mean * scale, np.column_stack((scale, -mean * scale / (2.0 * shortfall))))

    def check(self, returns: Floats) -> None:
        if returns.std() <= NO_VARIATION:
            raise InputError("returns: one series has no variance, and so no Sortino ratio.")
        if (losses := np.count_nonzero(returns < -NO_VARIATION)) < _LEAST_LOSSES:
            raise InputError(
                f"returns: too few losses for a test: one series has {losses}, "
                f"and it takes {_LEAST_LOSSES}."
            )


@dataclass(frozen=True)
class TailLoss(Measure):
    """CVaR, as the mean of VaR + max(loss - VaR, 0) / (1 - level).

    Resamples keep the series' own VaR. It minimises that mean, so its error is of second order.

    What is tested is the difference as a share of both series' scale. A series' scale is its CVaR
    plus its mean: the depth of its tail, which unlike the CVaR is never negative, even for cash.
    """

    level: float

    def moments(self, returns: Floats) -> Floats:
        """Those of the measure, and of the scale."""
        var = tail_risk(returns, self.level).var
        losses = var + np.maximum(-returns - var, 0.0) / (1.0 - self.level)
        return np.column_stack((losses, losses + returns))

    def contrast(self, means: Floats, periods: int) -> Estimate:
        ours, our_scale, theirs, their_scale = means.T
        share = 1.0 / (our_scale + their_scale)
        relative = (ours - theirs) * share
        gradient = np.column_stack((share, -relative * share, -share, -relative * share))
        return Estimate(relative, gradient)

    def interval(self, low: float, high: float, pair: Floats) -> tuple[float, float]:
        ours, theirs = (self.moments(series)[:, 1] for series in pair)
        return scaled_interval(low, high, ours + theirs)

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
        losses, sizes = super().moments(returns).T
        return np.column_stack(((self.weight * returns - losses) / (1.0 + self.weight), sizes))


@dataclass(frozen=True)
class MeanLessVariance(Measure):
    """The sure return mean - variance / tolerance, with n in the variance."""

    tolerance: float

    def moments(self, returns: Floats) -> Floats:
        return np.column_stack((returns, returns**2))

    def estimate(self, means: Floats, periods: int) -> Estimate:
        mean, square = means.T
        slopes = (1.0 + 2.0 * mean / self.tolerance, np.full_like(mean, -1.0 / self.tolerance))
        return Estimate(mean - (square - mean**2) / self.tolerance, np.column_stack(slopes))


@dataclass(frozen=True)
class SureReturn(Measure):
    """The sure return whose utility is the mean utility. The utility must never fall.

    Two such returns are equal when the mean utilities are, so those are what is tested.
    """

    utility: Callable[[Floats], Floats]

    def moments(self, returns: Floats) -> Floats:
        return self.utility(returns)[:, None]

    def of(self, returns: Floats) -> float:
        return float(self._inverse(self.moments(returns).mean(axis=0), returns)[0])

    def interval(self, low: float, high: float, pair: Floats) -> tuple[float, float]:
        """What a gap in utility is worth depends on its level, which is uncertain too.

        So each end is the furthest among the likely levels. That matters only near a kink.
        """
        utilities = np.mean([self.utility(series) for series in pair], axis=0)
        level, periods = utilities.mean(), len(utilities)
        variance = block_variance(utilities[:, None] - level, np.ones(1), self.block(periods))
        levels = level + _LIKELY_LEVELS * math.sqrt(variance / periods)
        least, most = (
            self._inverse(levels + gap / 2.0, pair) - self._inverse(levels - gap / 2.0, pair)
            for gap in (low, high)
        )
        return float(least.min()), float(most.max())

    def _inverse(self, utilities: Floats, returns: Floats) -> Floats:
        """By bisection within the range of the returns."""
        below, step = np.full_like(utilities, returns.min()), float(np.ptp(returns))
        for _ in range(_HALVINGS):
            step /= 2.0
            below += step * (self.utility(below + step) < utilities)
        return below + step
