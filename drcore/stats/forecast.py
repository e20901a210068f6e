"""VaR and CVaR forecasts from a portfolio's present volatility and its own past errors.

This is filtered historical simulation (Barone-Adesi, Giannopoulos and Vosper 1999), with one
change. The returns that weights were fitted to flatter them, so the standardised returns come
from what the strategy earned afterwards, as soon as there are enough of those.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from drcore.arrays import Floats
from drcore.stats.measures import NO_VARIATION
from drcore.stats.risk import tail_risk

# A squared return counts half after 15 rows, close to RiskMetrics' 11, and not at all after 150.
_KERNEL = 0.5 ** (np.arange(150) / 15.0)
_KERNEL /= _KERNEL.sum()
# The usual variance has this share, since calm does not last and stale prices are no calm.
_USUAL_SHARE = 0.15
# The track record counts as much as the fitted returns once its tail holds this many outcomes.
_EVEN_AT = 5.0
# Ten years of days. Older errors are forgotten.
_MEMORY = 2520
# In volatilities, times the root of the horizon. A larger error comes from leaving a portfolio
# that was nearly all cash, and would inflate the forecasts for years.
_LARGEST_ERROR = 20.0


class Spell(NamedTuple):
    """One portfolio's excess returns, oldest first, on either side of the trade that bought it."""

    before: Floats  # what its weights would have earned
    after: Floats  # what it did earn, until the next trade


def calibrated_risk(spells: Sequence[Spell], level: float, horizon: int = 1) -> Floats:
    """Rows of VaR and CVaR over `horizon` periods, each from earlier returns alone.

    There is a row for the start of each period of the spells' `after`, and one for the next period.
    """
    earned = np.concatenate([spell.after for spell in spells])
    outcomes = _overlapping(earned, horizon)
    volatilities, forecasts = np.empty(len(earned) + 1), np.empty((len(earned) + 1, 2))
    start = 0
    for before, after in spells:
        fitted, ahead = np.split(_volatility(before, after), [len(before)])
        known = slice(max(start - _MEMORY, 0), max(start - horizon + 1, 0))
        record = _standardised(outcomes[known], volatilities[known], horizon)
        in_sample = _standardised(_overlapping(before, horizon), fitted, horizon)
        # The spell's last row is for the period after it, which the next spell overwrites.
        rows = slice(start, start + len(ahead))
        volatilities[rows] = ahead
        forecasts[rows] = np.outer(ahead, _multiples(record, in_sample, level, horizon))
        forecasts[rows][ahead <= NO_VARIATION] = 0.0
        start += len(after)
    return forecasts


def _volatility(before: Floats, after: Floats) -> Floats:
    """What was known before each period of both, and then after the last."""
    usual = float(before @ before) / len(before) if len(before) else np.nan
    squares = np.concatenate((np.full(len(_KERNEL), usual), before**2, after**2))
    recent = np.convolve(squares, _KERNEL, mode="valid")
    return np.sqrt((1.0 - _USUAL_SHARE) * recent + _USUAL_SHARE * usual)


def _overlapping(returns: Floats, horizon: int) -> Floats:
    """The compound return from each period on that has a whole horizon ahead."""
    if horizon == 1:
        return returns
    if len(returns) < horizon:
        return returns[:0]
    return np.asarray(sliding_window_view(1.0 + returns, horizon).prod(axis=1) - 1.0)


def _standardised(outcomes: Floats, volatilities: Floats, horizon: int) -> Floats:
    """Periods spent in cash say nothing about the errors."""
    volatilities = volatilities[: len(outcomes)]
    risky = volatilities > NO_VARIATION
    errors: Floats = outcomes[risky] / volatilities[risky]
    return errors.clip(min=-_LARGEST_ERROR * math.sqrt(horizon))


def _multiples(record: Floats, in_sample: Floats, level: float, horizon: int) -> Floats:
    """The VaR and CVaR in volatilities: the record's and the fitted returns', by credibility."""
    samples = (record, len(record) * (1.0 - level) / horizon), (in_sample, _EVEN_AT)
    found = [(tail_risk(each, level), weight) for each, weight in samples if len(each)]
    if not found:
        return np.full(2, np.nan)
    risks, weights = zip(*found, strict=True)
    return np.asarray(np.dot(weights, risks) / sum(weights))
