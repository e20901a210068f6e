"""Splines that round off a kink at zero over the band [-eps, eps] (section 4.1, appendix B)."""

from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from drcore.arrays import Floats


class HingeSpline(Protocol):
    """A convex, smooth stand-in for max(0, -t). It equals the hinge outside the band."""

    # The spline lies above the hinge by at most this multiple of eps, which it reaches at zero.
    error: ClassVar[float]

    def value(self, t: Floats, eps: float) -> Floats: ...

    def slope(self, t: Floats, eps: float) -> Floats: ...

    def curvature(self, t: Floats, eps: float) -> Floats: ...


def _depth(t: Floats, eps: float) -> Floats:
    """One at the kink, falling to zero at the edges of the band."""
    return np.maximum(1.0 - np.abs(t) / eps, 0.0)


class Quadratic:
    """(4.1): one parabola across the band. Its slope is continuous."""

    error: ClassVar[float] = 1 / 4

    def value(self, t: Floats, eps: float) -> Floats:
        return np.maximum(-t, 0.0) + eps * self.error * _depth(t, eps) ** 2

    def slope(self, t: Floats, eps: float) -> Floats:
        return np.clip(t / (2 * eps) - 0.5, -1.0, 0.0)

    def curvature(self, t: Floats, eps: float) -> Floats:
        return (np.abs(t) < eps) / (2 * eps)


class Cubic:
    """(4.2), less the stray linear term in its second branch. Its curvature is continuous too."""

    error: ClassVar[float] = 1 / 6

    def value(self, t: Floats, eps: float) -> Floats:
        depth = _depth(t, eps)
        return np.maximum(-t, 0.0) + eps * self.error * depth * depth * depth

    def slope(self, t: Floats, eps: float) -> Floats:
        across = np.clip(t / eps, -1.0, 1.0)
        return across * (1.0 - 0.5 * np.abs(across)) - 0.5

    def curvature(self, t: Floats, eps: float) -> Floats:
        return _depth(t, eps) / eps


@dataclass(frozen=True)
class Hermite:
    """The cubic a t^3 + b t^2 + c t + d. It stands in for a curve inside the band only."""

    a: float | Floats
    b: float | Floats
    c: float | Floats
    d: float | Floats

    def value(self, t: Floats) -> Floats:
        return ((self.a * t + self.b) * t + self.c) * t + self.d

    def slope(self, t: Floats) -> Floats:
        return (3 * self.a * t + 2 * self.b) * t + self.c

    def curvature(self, t: Floats) -> Floats:
        return 6 * self.a * t + 2 * self.b


def hermite(
    left_value: float | Floats,
    left_slope: float | Floats,
    right_value: float | Floats,
    right_slope: float | Floats,
    eps: float,
) -> Hermite:
    """Appendix B: the cubic with the given values and slopes at -eps and +eps."""
    chord = (right_value - left_value) / (2 * eps)
    mean_slope, turn = (right_slope + left_slope) / 2, right_slope - left_slope
    return Hermite(
        a=(mean_slope - chord) / (2 * eps**2),
        b=turn / (4 * eps),
        c=(3 * chord - mean_slope) / 2,
        d=(right_value + left_value) / 2 - eps * turn / 4,
    )
