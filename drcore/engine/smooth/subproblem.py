"""The trust-region subproblem, solved exactly whatever the signs of the curvature."""

import numpy as np

from drcore.arrays import Floats

# Curvature below this share of the largest is rounding error.
_FLAT = 1e-15
# A step this much longer than the radius is near enough.
_OVERSHOOT = 1.05
_ROUNDS = 50


class Subproblem:
    """Minimise g's + s'Ms / 2 subject to As = 0 and |s| <= radius. A has independent rows."""

    def __init__(self, gradient: Floats, matrix: Floats, equalities: Floats) -> None:
        null = np.linalg.qr(equalities.T, mode="complete")[0][:, len(equalities) :]
        self._curvatures, axes = np.linalg.eigh(null.T @ matrix @ null)
        self._axes = null @ axes
        self._slopes = gradient @ self._axes

    def solve(self, radius: float) -> tuple[Floats, float]:
        """The step, and the decrease that it promises."""
        slopes, curvatures = self._slopes, self._curvatures
        noise = _FLAT * max(np.abs(curvatures).max(), np.abs(slopes).max() / radius)
        if noise == 0.0:
            return np.zeros(len(self._axes)), 0.0
        shifted = curvatures - min(curvatures[0], 0.0) + noise
        for _ in range(_ROUNDS):  # Newton's method on 1 / |s|, after More and Sorensen
            step = -slopes / shifted
            length = float(np.linalg.norm(step))
            if length <= _OVERSHOOT * radius:
                break
            shifted += (length / radius - 1.0) * length**2 / (step @ (step / shifted))
        if curvatures[0] < -len(slopes) * noise and length < radius:  # a saddle: slide off it
            step[0] = np.copysign(np.sqrt(radius**2 - step[1:] @ step[1:]), step[0])
        return self._axes @ step, -float(step @ (slopes + curvatures * step / 2))
