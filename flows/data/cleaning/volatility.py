"""How large an asset's ordinary move is, and so which of two returns is the likelier."""

import numpy as np

from flows.data.cleaning.tables import Floats, Rows

# A month of daily rows on each side: volatility changes too much for a longer window.
NEARBY_ROWS = 20
# Assumed where there are no other rows: a volatile stock's day.
DEFAULT_MOVE = 0.02
# Prices that stand still would make every move infinitely unlikely.
SMALLEST_MOVE = 0.001
# The median of |x| over its mean, for Student's t with 4 degrees of freedom.
_MEDIAN_OVER_MEAN = 0.741
# The log of odds of 20 to 1.
DECISIVE = 3.0


def log_returns(growth: Floats) -> Floats:
    """NaN for a total loss."""
    return np.log(np.where(growth > 0, growth, np.nan))


def nearby(values: Floats, at: Rows) -> Floats:
    """A row of absolute values around each position, without its own, and padded with NaN."""
    offsets = np.r_[-NEARBY_ROWS:0, 1 : NEARBY_ROWS + 1] + NEARBY_ROWS
    padded: Floats = np.pad(values, NEARBY_ROWS, constant_values=np.nan)
    return np.asarray(np.abs(padded[at[:, None] + offsets]))


def medians(samples: Floats) -> Floats:
    """The lower median of each row's numbers, or NaN if it has none."""
    counts = np.count_nonzero(~np.isnan(samples), axis=1)
    return np.asarray(np.sort(samples, axis=1)[np.arange(len(samples)), (counts - 1) // 2])


def usual_move(near: Floats) -> Floats:
    """The mean size of the log returns in each row of `near`.

    Another fault close by would inflate the mean, so the estimate from the median is taken if it is
    less. That leaves out days without a move, which are most days for a penny stock.
    """
    counts = np.count_nonzero(~np.isnan(near), axis=1)
    mean = np.where(counts > 0, np.nansum(near, axis=1) / np.maximum(counts, 1), DEFAULT_MOVE)
    robust = medians(np.where(near > 0, near, np.nan)) / _MEDIAN_OVER_MEAN
    return np.maximum(np.fmin(mean, robust), SMALLEST_MOVE)


def log_odds(growth: Floats, alternative: Floats, usual: Floats) -> Floats:
    """The log of how much likelier `growth` is than `alternative` as one plus a day's true return.

    Log returns are taken as Student's t with 4 degrees of freedom, whose scale is its mean size.
    With normal tails, a real crash on an ex-date would prove whichever dividend is larger.
    """

    def negative_log_density(factor: Floats) -> Floats:
        return np.asarray(2.5 * np.log1p((np.log(factor) / usual) ** 2 / 4))

    return negative_log_density(alternative) - negative_log_density(growth)
