"""The paper's properties (P1) to (P3), checked on a grid of the sizes that can occur."""

import numpy as np

from drcore.arrays import Floats
from drcore.engine.nonconvex.problem import Side, Utility
from drcore.errors import InputError

_GRID = 400
# Slopes that differ by this share of the steepest, or values by this much, are equal.
_ROUNDING, _ZERO = 1e-7, 1e-12
# (P1) is checked from this share of the largest size up.
_SMALLEST = 1e-5
# (P3) is not asked of returns below this share of a typical one. A power curve is infinitely steep
# at zero, so it would otherwise rule out every loss curve but a power.
_NEGLIGIBLE = 0.1


def check_origin(name: str, curve: Side) -> None:
    """(P2): the two sides meet at the reference."""
    if not abs(at_zero := float(_values(name, curve, np.zeros(1))[0])) <= _ZERO:
        raise InputError(
            f"{name}: the curve must be 0 at 0 (P2), but is {at_zero:g}. Subtract that from it."
        )


def check_shape(utility: Utility, typical: float, gain: float, loss: float) -> None:
    """(P1) up to the largest gain and the largest loss, and (P3) where both can occur."""
    _check_concave("gain", utility.gain, max(gain, typical))
    _check_concave("loss", utility.loss, max(loss, typical))
    sizes = np.geomspace(_NEGLIGIBLE * typical, max(min(gain, loss), typical), _GRID)
    pleasure, pain = utility.gain.slope(sizes), utility.slope(-sizes)
    if (broken := pleasure - pain > _ROUNDING * pleasure.max()).any():
        with np.errstate(divide="ignore"):
            needed = utility.loss_slope * (pleasure[broken] / pain[broken]).max()
        remedy = f"Raise loss_slope above {needed:.3g}, or use" if np.isfinite(needed) else "Use"
        raise InputError(
            "loss_slope: the utility must be at least as steep at a loss as at an equal gain (P3), "
            f"but is not for sizes from {sizes[broken][0]:.3g} to {sizes[broken][-1]:.3g}. "
            f"{remedy} the same curve on both sides with a loss_slope of 1 or more."
        )


def is_concave(utility: Utility, typical: float, loss: float) -> bool:
    """Proposition 3.1, with the condition that it omits: gains start no steeper than losses."""
    if loss <= 0.0:
        return True
    slopes = utility.slope(-_sizes(max(loss, typical)))
    at_zero = utility.gain.slope(np.array([_SMALLEST**2 * typical]))[0]
    return bool(np.ptp(slopes) <= _ROUNDING * slopes[0] and at_zero <= slopes[0] * (1 + _ROUNDING))


def _check_concave(name: str, curve: Side, largest: float) -> None:
    sizes = np.concatenate(([0.0], _sizes(largest)))
    slopes = np.diff(_values(name, curve, sizes)) / np.diff(sizes)
    noise = _ROUNDING * np.abs(slopes).max()
    # A curve that levels off, as the exponential does, is flat to within rounding.
    if (falls := slopes < -noise).any() or slopes[0] <= 0.0:
        fault = f"be increasing (P1), but is not at {sizes[np.argmax(falls)]:.3g}"
    elif (steepens := np.diff(slopes) > noise).any():
        fault = f"be concave (P1), but grows steeper at {sizes[np.argmax(steepens) + 1]:.3g}"
    else:
        return
    raise InputError(
        f"{name}: the curve must {fault}. It is a function of the {name}'s size, "
        f"which here runs from 0 to {largest:.3g}."
    )


def _sizes(largest: float) -> Floats:
    return np.geomspace(_SMALLEST * largest, largest, _GRID)


def _values(name: str, curve: Side, sizes: Floats) -> Floats:
    try:
        with np.errstate(all="ignore"):
            values = curve.value(sizes)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise InputError(
            f"{name}: the curve must give a number for each size from 0 up, but failed: {error}."
        ) from error
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"{name}: the curve has no finite value at {sizes[~finite][0]:.3g}.")
    return values
