"""The variance of a mean when periods are dependent, as n times that variance.

`moments` is periods by series, with means of zero. The mean is that of `moments @ gradient`.
"""

import numpy as np

from drcore.arrays import Floats

# Andrews and Monahan's limit on a prewhitening filter, which keeps its inverse finite.
_MOST_PERSISTENCE = 0.97
# Andrews (1991): the best bandwidth of the quadratic spectral kernel is this * (alpha * n) ** 0.2.
_BANDWIDTH = 1.3221
# Below this bandwidth no lag has any weight.
_LEAST_BANDWIDTH = 1e-6


def block_sums(values: Floats, block: int) -> Floats:
    """For each row, the sum of the `block` rows from it on, wrapping round at the end."""
    running = np.cumsum(np.concatenate((np.zeros_like(values[:1]), values, values[:block])), axis=0)
    return running[block:-1] - running[: len(values)]


def block_variance(moments: Floats, gradient: Floats, block: int) -> float:
    """From the sums over all circular blocks: the variance that the block bootstrap has."""
    return float(np.mean(block_sums(moments @ gradient, block) ** 2)) / block


def kernel_variance(moments: Floats, gradient: Floats) -> float:
    """Andrews' (1991) HAC estimate: the quadratic spectral kernel, at his automatic bandwidth.

    It has Ledoit and Wolf's correction n / (n - k) for the k means that were estimated.
    """
    count, series = moments.shape
    spectrum = np.abs(np.fft.rfft(moments @ gradient, 2 * count)) ** 2
    products = np.fft.irfft(spectrum)[:count]  # summed, at each lag
    angle = 1.2 * np.pi * np.arange(1, count) / _bandwidth(moments)
    weights = 3.0 * (np.sin(angle) / angle - np.cos(angle)) / angle**2
    return float((products[0] + 2.0 * weights @ products[1:]) / (count - series))


def prewhitened_variance(moments: Floats, gradient: Floats) -> float:
    """Andrews and Monahan's (1992): the kernel estimate on the residuals of a VAR(1)."""
    fitted = np.linalg.lstsq(moments[:-1], moments[1:])[0]
    left, sizes, right = np.linalg.svd(fitted)
    transition = left * np.minimum(sizes, _MOST_PERSISTENCE) @ right
    residuals = moments[1:] - moments[:-1] @ transition
    recoloured = np.linalg.solve(np.eye(len(gradient)) - transition, gradient)
    return kernel_variance(residuals, recoloured)


def _bandwidth(moments: Floats) -> float:
    """From an AR(1) fitted to each series, with slope r and residual variance s."""
    before, after = (part - part.mean(axis=0) for part in (moments[:-1], moments[1:]))
    spread = np.maximum((before**2).sum(axis=0), np.finfo(float).tiny)  # a square may be constant
    r = np.clip((before * after).sum(axis=0) / spread, -_MOST_PERSISTENCE, _MOST_PERSISTENCE)
    s = ((after - r * before) ** 2).mean(axis=0)
    alpha = np.sum(4.0 * r**2 * s**2 / (1.0 - r) ** 8) / np.sum(s**2 / (1.0 - r) ** 4)
    bandwidth = _BANDWIDTH * float(alpha * len(moments)) ** 0.2
    return bandwidth if bandwidth > _LEAST_BANDWIDTH else _LEAST_BANDWIDTH
