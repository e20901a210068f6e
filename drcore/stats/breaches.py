"""Kupiec's and Christoffersen's likelihood ratios for VaR breaches, with exact p-values.

The chi-square approximation is poor when breaches are few, so each ratio's distribution is counted
out. A sequence matters only through its breaches, its runs of them, and its first and last period.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Ints, Mask

# Outcomes less likely than this are left out of the count...
_LOG_NEGLIGIBLE = math.log(1e-22)
# ...and together they weigh less than this, the least p-value reported.
_SMALLEST_P = 1e-12
# Two ratios this close differ by rounding only. They come from sums of the order of the periods.
_TIE = 1e-8


class _Null(NamedTuple):
    """The values that a likelihood ratio can take if the forecasts are right."""

    ratios: Floats
    probabilities: Floats

    def p_value(self, observed: float) -> float:
        beyond = float(self.probabilities[self.ratios >= observed - _TIE].sum())
        return min(max(beyond, _SMALLEST_P), 1.0)


def kupiec(breached: Mask, rate: float) -> float:
    """The p-value of: breaches come at `rate`. Too few count against it, as too many do."""
    periods = len(breached)
    counts = np.arange(periods + 1)
    null = _Null(_coverage_ratio(periods, counts, rate), np.exp(_log_binomial(periods, rate)))
    return null.p_value(null.ratios[breached.sum()])


def independence(breached: Mask) -> float:
    """The p-value of: a breach says nothing about the next period. It holds at any breach rate."""
    return _orders(len(breached), int(breached.sum())).p_value(_observed_dependence(breached))


def conditional_coverage(breached: Mask, rate: float) -> float:
    """The p-value of both claims at once, from the sum of their ratios."""
    coverage = float(_coverage_ratio(len(breached), breached.sum(), rate))
    return _sequences(len(breached), rate).p_value(coverage + _observed_dependence(breached))


@lru_cache(maxsize=4)  # a backtest's strategies share one
def _sequences(periods: int, rate: float) -> _Null:
    """The summed ratio, over all sequences of independent breaches."""
    log_chances = _log_binomial(periods, rate)
    coverage = _coverage_ratio(periods, np.arange(periods + 1), rate)
    ratios, probabilities = [], []
    for count in np.flatnonzero(log_chances > _LOG_NEGLIGIBLE).tolist():
        orders = _orders(periods, count)
        ratios.append(orders.ratios + coverage[count])
        probabilities.append(orders.probabilities * math.exp(log_chances[count]))
    return _Null(np.concatenate(ratios), np.concatenate(probabilities))


def _orders(periods: int, count: int) -> _Null:
    """The ratio for independence, over all orders of `count` breaches.

    There are C(count - 1, runs - 1) ways to cut the breaches into runs, and likewise the calm
    periods, whose runs alternate with them.
    """
    calm = periods - count
    if not count or not calm:
        return _Null(np.zeros(1), np.ones(1))
    most = min(count, calm + 1)
    runs = np.tile(np.arange(1, most + 1), 4)
    first, last = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], most, axis=1)
    calm_runs = runs + 1 - first - last
    possible = np.flatnonzero((calm_runs >= 1) & (calm_runs <= calm))
    log_chances = (
        _log_choose(count - 1, runs[possible] - 1, periods)
        + _log_choose(calm - 1, calm_runs[possible] - 1, periods)
        - _log_choose(periods, np.array(count), periods)
    )
    likely = log_chances > _LOG_NEGLIGIBLE
    kept = possible[likely]
    ratios = _dependence_ratio(periods, count, runs[kept], first[kept], last[kept])
    return _Null(ratios, np.exp(log_chances[likely]))


def _observed_dependence(breached: Mask) -> float:
    flags = breached.astype(np.int64)
    runs = (np.diff(flags, prepend=0) == 1).sum()
    return float(_dependence_ratio(len(flags), int(flags.sum()), runs, flags[0], flags[-1]))


def _coverage_ratio(periods: int, count: Ints, rate: float) -> Floats:
    forecast = count * math.log(rate) + (periods - count) * math.log1p(-rate)
    return 2.0 * (_best_fit(count, periods - count) - forecast)


def _dependence_ratio(periods: int, count: int, runs: Ints, first: Ints, last: Ints) -> Floats:
    """A Markov chain against independence, from the four kinds of neighbouring periods."""
    begins, goes_on, ends = runs - first, count - runs, runs - last
    stays_calm = periods - 1 - begins - goes_on - ends
    chain = _best_fit(begins, stays_calm) + _best_fit(goes_on, ends)
    return 2.0 * (chain - _best_fit(begins + goes_on, stays_calm + ends))


def _best_fit(hits: Ints, misses: Ints) -> Floats:
    """The log likelihood of coin tosses at their own frequency."""
    return _x_log_x(hits) + _x_log_x(misses) - _x_log_x(hits + misses)


def _x_log_x(counts: Ints) -> Floats:
    return np.asarray(counts * np.log(np.maximum(counts, 1)))


def _log_binomial(periods: int, rate: float) -> Floats:
    counts = np.arange(periods + 1)
    one_order = counts * math.log(rate) + (periods - counts) * math.log1p(-rate)
    return _log_choose(periods, counts, periods) + one_order


def _log_choose(total: int, chosen: Ints, largest: int) -> Floats:
    table = _log_factorials(largest)
    return np.asarray(table[total] - table[chosen] - table[total - chosen])


@lru_cache(maxsize=4)
def _log_factorials(largest: int) -> Floats:
    return np.array([math.lgamma(number + 1) for number in range(largest + 1)])
