"""The general problem (2.6) as a loss to minimise, exact and smoothed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.engine.problem import Region, typical_size
from drcore.engine.splines import Hermite, hermite

_DUST = 1e-12  # a variable this near to a bound is on it


class Side(Protocol):
    """Concave, increasing and zero at zero. Derivatives are asked for only above zero."""

    def value(self, size: Floats) -> Floats: ...

    def slope(self, size: Floats) -> Floats: ...

    def curvature(self, size: Floats) -> Floats: ...


@dataclass(frozen=True)
class Utility:
    """(2.2): gain(u) for a surplus u >= 0, and -loss_slope * loss(-u) below."""

    gain: Side
    loss: Side
    loss_slope: float

    def value(self, surplus: Floats) -> Floats:
        size = np.abs(surplus)
        gain = self.gain.value(size)
        loss = gain if self._mirrored else self.loss.value(size)
        return np.where(surplus >= 0.0, gain, -self.loss_slope * loss)

    def slope(self, surplus: Floats) -> Floats:
        size = np.abs(surplus)
        gain = self.gain.slope(size)
        loss = gain if self._mirrored else self.loss.slope(size)
        return np.where(surplus >= 0.0, gain, self.loss_slope * loss)

    def curvature(self, surplus: Floats) -> Floats:
        size = np.abs(surplus)
        gain = self.gain.curvature(size)
        loss = gain if self._mirrored else self.loss.curvature(size)
        return np.where(surplus >= 0.0, gain, -self.loss_slope * loss)

    @cached_property
    def _mirrored(self) -> bool:
        return self.gain == self.loss


@dataclass(frozen=True)
class UtilityProblem:
    """Minimise constant + cost'z - E[utility(returns z[:n] - reference)] over a region."""

    utility: Utility
    returns: Floats  # S x n
    probabilities: Floats
    reference: Floats
    cost: Floats
    constant: float
    region: Region

    @cached_property
    def scale(self) -> float:
        """The typical size of a return."""
        return typical_size(self.returns)

    @cached_property
    def utility_scale(self) -> float:
        """The pain of a typical loss, to which tolerances on the objective are relative."""
        return -float(self.utility.value(np.array([-self.scale]))[0])

    def surplus(self, point: Floats) -> Floats:
        """Each scenario's return less its reference."""
        return self.returns @ point[: self.returns.shape[1]] - self.reference

    def value(self, point: Floats) -> float:
        """The true loss."""
        expected = self.probabilities @ self.utility.value(self.surplus(point))
        return self.constant + float(self.cost @ point - expected)


class Smoothed:
    """The loss with appendix B's cubic in place of the utility where |surplus| < eps."""

    def __init__(self, problem: UtilityProblem) -> None:
        self.problem = problem
        self._cubics: dict[float, Hermite] = {}

    def value(self, point: Floats, eps: float) -> float:
        problem = self.problem
        surplus = problem.surplus(point)
        values, band = problem.utility.value(surplus), np.abs(surplus) < eps
        values[band] = self._cubic(eps).value(surplus[band])
        return problem.constant + float(problem.cost @ point - problem.probabilities @ values)

    def marginals(self, point: Floats, eps: float) -> Floats:
        """The worth of one more unit of return in each scenario."""
        surplus = self.problem.surplus(point)
        band = np.abs(surplus) < eps
        slopes = self.problem.utility.slope(np.where(band, eps, surplus))
        slopes[band] = self._cubic(eps).slope(surplus[band])
        return self.problem.probabilities * slopes

    def gradient(self, point: Floats, eps: float) -> Floats:
        returns = self.problem.returns
        gradient = self.problem.cost.copy()
        gradient[: returns.shape[1]] -= self.marginals(point, eps) @ returns
        return gradient

    def hessian(self, point: Floats, eps: float) -> Floats:
        return self.hessian_among(point, eps, np.ones(len(point), dtype=bool))

    def hessian_among(self, point: Floats, eps: float, chosen: Mask) -> Floats:
        """The block of the variables in a mask."""
        problem = self.problem
        surplus = problem.surplus(point)
        band = np.abs(surplus) < eps
        bends = problem.utility.curvature(np.where(band, eps, surplus))
        bends[band] = self._cubic(eps).curvature(surplus[band])
        columns = problem.returns[:, chosen[: problem.returns.shape[1]]]
        size, assets = np.count_nonzero(chosen), columns.shape[1]
        hessian = np.zeros((size, size))
        hessian[:assets, :assets] = -(columns.T * (problem.probabilities * bends)) @ columns
        return hessian

    def _cubic(self, eps: float) -> Hermite:
        if eps not in self._cubics:
            edges, utility = np.array([-eps, eps]), self.problem.utility
            values, slopes = utility.value(edges), utility.slope(edges)
            self._cubics[eps] = hermite(values[0], slopes[0], values[1], slopes[1], eps)
        return self._cubics[eps]


def snap(region: Region, point: Floats) -> Floats:
    """Without dust, which a curve that is infinitely steep at zero would magnify."""
    point = np.where(point < region.lower + _DUST, region.lower, point)
    return np.where(point > region.upper - _DUST, region.upper, point)
