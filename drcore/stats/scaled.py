"""The interval for a difference in risk, as a relative difference times the scale of risk.

A turbulent spell raises the risk of two portfolios together. Their relative difference hardly feels
it, and so can be tested sharply. The uncertainty of the scale joins afterwards, by Newcombe's
(2016) MOVER interval for a product. Zero is then inside exactly if it was for the relative one.
"""

import math

import numpy as np

from drcore.arrays import Floats
from drcore.stats.long_run import block_variance

# The scale follows volatility, whose swings outlast the bootstrap's blocks. It gets this few.
_BLOCKS = 10
# Its logarithm is taken to be within this many standard errors.
_ERRORS = 1.8
# A sample that missed the turbulent spells understates both the scale and its error. So the upper
# end goes this many errors further, up to a limit. Both are set by benchmarks/calibration_pairs.py.
_UNSEEN_ERRORS, _MOST_UNSEEN = 4.0, 0.35


def scaled_interval(low: float, high: float, sizes: Floats) -> tuple[float, float]:
    """From a symmetric interval for the relative difference. The scale is the mean of `sizes`."""
    relative, scale = (low + high) / 2.0, float(sizes.mean())
    if relative < 0.0:
        least, most = scaled_interval(-high, -low, sizes)
        return -most, -least
    if relative > 0.0:
        down, up = _log_margins(sizes / scale - 1.0)
        high = relative * math.exp(math.hypot(math.log(high / relative), up))
        if low > 0.0:
            low = relative * math.exp(-math.hypot(math.log(low / relative), down))
    return scale * low, scale * high


def _log_margins(departures: Floats) -> tuple[float, float]:
    """How far the logarithm of the true scale may lie below the sample's, and above it."""
    periods = len(departures)
    variance = block_variance(departures[:, None], np.ones(1), periods // _BLOCKS)
    error = math.sqrt(variance / periods)
    return _ERRORS * error, _ERRORS * error + min(_UNSEEN_ERRORS * error, _MOST_UNSEEN)
