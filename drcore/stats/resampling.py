"""The studentised circular block bootstrap, and its use for many tests at once."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.stats.long_run import block_sums
from drcore.stats.measures import Estimate

# Blocks drawn at a time. It bounds the memory, whatever the periods and the resamples.
_BATCH = 2**20
# Blocks gathered at a time: few enough to stay in the processor's cache.
_SLICE = 2**14


def default_block(periods: int) -> int:
    """Half the root of the periods: 5 for ten years of months, 43 for thirty years of days.

    The usual cube root suits returns, but is too short for the slow swings of their volatility.
    """
    return max(round(math.sqrt(periods) / 2.0), 1)


def studentised_errors(
    moments: Floats, contrast: Callable[[Floats], Estimate], block: int, resamples: int, seed: int
) -> Floats:
    """|difference - the sample's| / standard error, in each resample. Infinite where undefined.

    A resample's standard error comes from its own blocks (Goetze and Kuensch 1996). Series of the
    same length get the same resamples from the same block and seed.
    """
    centre = moments.mean(axis=0)
    observed = contrast(centre[None]).value
    block_means = block_sums(moments - centre, block) / block
    errors = []
    for starts in _batches(len(moments), block, resamples, seed):
        shifts, covariances = _mean_and_its_covariance(block_means, starts)
        difference, gradient = contrast(centre + shifts)
        variance = np.einsum("ri,rij,rj->r", gradient, covariances, gradient)
        errors.append(np.abs(difference - observed) / np.sqrt(variance))
    return np.nan_to_num(np.concatenate(errors), nan=np.inf, posinf=np.inf)


def tail_share(errors: Floats, statistic: float) -> float:
    """A p-value. The sample counts as one of the resamples, so it is never zero."""
    return (int(np.count_nonzero(errors >= statistic)) + 1) / (len(errors) + 1)


def _batches(periods: int, block: int, resamples: int, seed: int) -> Iterator[Ints]:
    """Resamples by the first rows of their blocks."""
    blocks = round(periods / block)
    size = max(_BATCH // blocks, 1)
    for done in range(0, resamples, size):
        yield _starts(periods, (min(size, resamples - done), blocks), (seed, periods, block, done))


@lru_cache(maxsize=1)  # the tests of one table use the same resamples
def _starts(periods: int, shape: tuple[int, int], seeds: tuple[int, ...]) -> Ints:
    return np.random.default_rng(seeds).integers(periods, size=shape)


def _mean_and_its_covariance(block_means: Floats, starts: Ints) -> tuple[Floats, Floats]:
    (resamples, blocks), width = starts.shape, block_means.shape[1]
    means, squares = np.empty((resamples, width)), np.empty((resamples, width, width))
    shares, size = np.full(blocks, 1.0 / blocks), max(_SLICE // blocks, 1)
    for first in range(0, resamples, size):
        part = slice(first, first + size)
        drawn = block_means.take(starts[part], axis=0)
        means[part] = shares @ drawn
        squares[part] = drawn.transpose(0, 2, 1) @ drawn.copy()
    return means, (squares / blocks - means[:, :, None] * means[:, None, :]) / blocks
