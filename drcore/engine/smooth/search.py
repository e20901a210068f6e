"""The line search of both methods."""

from collections.abc import Callable

# A step is good once this share of the initial slope is left. A mere decrease is not enough:
# it can jump over a narrow band for ever, and the Hessian would never learn of that kink.
_FLAT = 0.2
# Values this close, relative to their size, cannot be told apart.
_NOISE = 1e-13
# Each trial keeps this share of the bracket from its ends.
_GUARD = 0.1
_TRIALS = 50


def search(along: Callable[[float], tuple[float, float]], value: float, slope: float) -> float:
    """A step up to one that lowers a function of the given value and negative slope at zero.

    `along` gives the value and slope at a step. Returns zero if rounding hides every decrease.
    """
    ceiling = value + _NOISE * abs(value)
    low, low_value, low_slope = 0.0, value, slope
    high, high_value, high_slope = 1.0, value, 0.0
    step = 1.0
    for _ in range(_TRIALS):
        new_value, new_slope = along(step)
        if new_value <= ceiling and new_slope <= -_FLAT * slope:
            if step == 1.0 or new_slope >= _FLAT * slope:
                return step
            low, low_value, low_slope = step, new_value, new_slope
        else:
            high, high_value, high_slope = step, new_value, new_slope
        # Where the two tangents cross: the minimum, if a single kink lies between them.
        width, share = high - low, 0.5
        if high_slope > 0.0:
            share = (high_slope - (high_value - low_value) / width) / (high_slope - low_slope)
        step = low + width * min(max(share, _GUARD), 1.0 - _GUARD)
        if not low < step < high:
            break
    return low
