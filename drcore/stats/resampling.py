"""The studentised circular block bootstrap, and its use for many tests at once."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from drcore.arrays import Floats, Ints
from drcore.stats.long_run import block_sums
from drcore.stats.measures import Estimate

# Blocks drawn at a time. It bounds the memory, whatever the periods and the resamples.
_BATCH = 2**20
# Blocks gathered at a time: few enough to stay in the processor's cache.
_SLICE = 2**14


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
    sizes = np.concatenate(errors)
    return np.where(np.isnan(sizes), np.inf, sizes)


def tail_share(errors: Floats, statistic: float) -> float:
    """A p-value. The sample counts as one of the resamples, so it is never zero."""
    return (int(np.count_nonzero(errors >= statistic)) + 1) / (len(errors) + 1)


def step_down(tests: Sequence[Floats]) -> list[float]:
    """Each statistic against the largest error among the tests that are no stronger.

    A test is its resamples' errors, followed by its statistic.
    """
    scores = [_scores(sizes) for sizes in tests]
    weakest_first = np.argsort([each[-1] for each in scores])
    adjusted, largest = np.empty(len(scores)), np.zeros(1)
    for test in weakest_first:
        largest = np.maximum(largest, scores[test][:-1])
        adjusted[test] = tail_share(largest, scores[test][-1])
    adjusted[weakest_first[::-1]] = np.maximum.accumulate(adjusted[weakest_first[::-1]])
    return [float(each) for each in adjusted]


def _scores(sizes: Floats) -> Floats:
    """Ranks, so that one test with wild errors cannot drown the others.

    Size adds less than one. It settles ties between tests, without which no test could be rejected
    among more than a twentieth as many tests as resamples.
    """
    return np.asarray(np.searchsorted(np.sort(sizes), sizes) + np.arctan(sizes) / 2.0)


def _batches(periods: int, block: int, resamples: int, seed: int) -> Iterator[Ints]:
    """Resamples by the first rows of their blocks."""
    blocks = round(periods / block)
    size = max(_BATCH // blocks, 1)
    random = np.random.default_rng([seed, periods, block])
    for done in range(0, resamples, size):
        yield random.integers(periods, size=(min(size, resamples - done), blocks))


def _mean_and_its_covariance(block_means: Floats, starts: Ints) -> tuple[Floats, Floats]:
    (resamples, blocks), width = starts.shape, block_means.shape[1]
    means, squares = np.empty((resamples, width)), np.empty((resamples, width, width))
    shares, size = np.full(blocks, 1.0 / blocks), max(_SLICE // blocks, 1)
    for first in range(0, resamples, size):
        part = slice(first, first + size)
        drawn = block_means.take(starts[part], axis=0)
        means[part] = shares @ drawn
        # The copy keeps NumPy from its routine for symmetric products, which is slow at this size.
        squares[part] = drawn.transpose(0, 2, 1) @ drawn.copy()
    return means, (squares / blocks - means[:, :, None] * means[:, None, :]) / blocks
