"""The utility of a gain, or the pain of a loss, as a function of its size."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError

# Steps of the central differences, as shares of the size. They balance truncation and rounding.
_SLOPE_STEP, _CURVATURE_STEP = 1e-5, 1e-2
# Near zero a formula such as 1 - exp(-u) has few good digits, and needs a step of about this.
_LEAST_STEP = 1e-8


class Curve(ABC):
    """A concave, increasing function of a size u >= 0 that is zero at zero.

    A subclass needs only `value`. Its derivatives are then taken numerically.
    Each method takes an array and returns one of the same shape.
    """

    @abstractmethod
    def value(self, size: Floats) -> Floats:
        """The curve."""

    def slope(self, size: Floats) -> Floats:
        """The first derivative, for u > 0."""
        step: Floats = np.clip(_LEAST_STEP, _SLOPE_STEP * size, _CURVATURE_STEP * size)
        return (self.value(size + step) - self.value(size - step)) / (2.0 * step)

    def curvature(self, size: Floats) -> Floats:
        """The second derivative, for u > 0."""
        step = _CURVATURE_STEP * size
        return (self.slope(size + step) - self.slope(size - step)) / (2.0 * step)


class _Named(Curve):
    """A curve that a study file can name."""

    tag: ClassVar[str] = "curve"
    name: ClassVar[str]


@dataclass(frozen=True)
class Linear(_Named):
    """u."""

    name: ClassVar[str] = "linear"

    def value(self, size: Floats) -> Floats:
        return size

    def slope(self, size: Floats) -> Floats:
        return np.ones_like(size)

    def curvature(self, size: Floats) -> Floats:
        return np.zeros_like(size)


@dataclass(frozen=True)
class Power(_Named):
    """u ** exponent, for an exponent above 0 and at most 1."""

    name: ClassVar[str] = "power"

    exponent: float

    def __post_init__(self) -> None:
        checks.widen(self)
        if checks.number("exponent", self.exponent, above=0.0) > 1.0:
            raise InputError(
                f"exponent: must be at most 1, or the curve is not concave (P1); "
                f"got {self.exponent:g}."
            )

    def value(self, size: Floats) -> Floats:
        return size**self.exponent

    def slope(self, size: Floats) -> Floats:
        return self.exponent * size ** (self.exponent - 1.0)

    def curvature(self, size: Floats) -> Floats:
        return self.exponent * (self.exponent - 1.0) * size ** (self.exponent - 2.0)


@dataclass(frozen=True)
class Exponential(_Named):
    """(1 - exp(-rate * u)) / rate, for a positive rate."""

    name: ClassVar[str] = "exponential"

    rate: float

    def __post_init__(self) -> None:
        checks.widen(self)
        checks.number("rate", self.rate, above=0.0)

    def value(self, size: Floats) -> Floats:
        return -np.expm1(-self.rate * size) / self.rate

    def slope(self, size: Floats) -> Floats:
        return np.exp(-self.rate * size)

    def curvature(self, size: Floats) -> Floats:
        return -self.rate * np.exp(-self.rate * size)


@dataclass(frozen=True)
class Log(_Named):
    """log(1 + u)."""

    name: ClassVar[str] = "log"

    def value(self, size: Floats) -> Floats:
        return np.log1p(size)

    def slope(self, size: Floats) -> Floats:
        return 1.0 / (1.0 + size)

    def curvature(self, size: Floats) -> Floats:
        return -1.0 / (1.0 + size) ** 2


@dataclass(frozen=True)
class _Function(Curve):
    """The user's own function."""

    function: Callable[[Any], Any]
    takes_arrays: bool

    def value(self, size: Floats) -> Floats:
        if self.takes_arrays:
            return np.asarray(self.function(size), dtype=float)
        return np.array([self.function(u) for u in size.ravel().tolist()], float).reshape(
            size.shape
        )


CurveLike = Curve | Callable[[Any], Any] | Mapping[str, Any]
"""A curve, a function of the size, or a table such as {"curve": "power", "exponent": 0.88}."""

_CURVES: dict[str, type[Curve]] = {curve.name: curve for curve in (Linear, Power, Exponential, Log)}


def as_curve(name: str, given: object) -> Curve:
    """A setting as a curve."""
    if isinstance(given, Curve):
        return given
    if isinstance(given, Mapping):
        settings = dict(given)
        kind = checks.choice(f"{name}.curve", settings.pop("curve", None), _CURVES)
        return checks.from_settings(_CURVES[kind], settings, name)
    if isinstance(given, type) or not callable(given):
        raise InputError(
            f"{name}: expected a curve such as drcore.Power(0.88), a function, or in a study file "
            f'{{ curve = "power", exponent = 0.88 }}; got {given!r}.'
        )
    sizes = np.array([0.01, 0.02])
    try:
        return _Function(given, np.shape(given(sizes)) == sizes.shape)
    except (TypeError, ValueError):  # written for one number, with `math` or an `if`
        return _Function(given, False)
