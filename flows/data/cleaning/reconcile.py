"""Compare one asset's adjusted prices with its closes and events, and weigh which is right.

Each step in adjusted price over close implies a dividend. Where that is not the listed one, there
are two returns for the day. A close falls by what was really paid, so the true return is the one
that looks like an ordinary day.
"""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from flows.data.cleaning.bars import Bars
from flows.data.cleaning.tables import Floats, Mask, Rows
from flows.data.cleaning.volatility import (
    DECISIVE,
    log_odds,
    log_returns,
    medians,
    nearby,
    usual_move,
)

# Two returns agree within this, beside the rounding of the prices.
SAME_RETURN = 5e-4
# And within this share of the dividend, which is measured against another day's close in weekly
# rows, and at another day's exchange rate in converted ones.
SAME_DIVIDEND = 0.1
# Rounding errors reach 3.4 times their median. That median needs so many rows.
NOISE_MEDIANS, NOISE_ROWS = 8, 10
# Up to this many different prices may all be whole numbers by chance, and not by rounding.
ROUND_BY_CHANCE = 20
# Ex-dates share a fault if implied over listed dividend is the same within this, in logs.
SAME_FAULT = 0.15
# The cap on the evidence from other ex-dates with the same fault: log odds of 1,000 to 1.
STRONGEST_PATTERN = 7.0
# A dividend that is listed twice, or on the wrong day, lies within so many rows of the true one.
MISDATED_ROWS = 10
# A fall by a smaller stock dividend is too often chance, more so in prices that are marked as
# adjusted. It counts only as part of a pattern.
SMALLEST_SPLIT, SMALLEST_SPLIT_IF_ADJUSTED = 1.03, 1.08


class Finding(Enum):
    """Which of a day's two returns is right."""

    LISTED = auto()  # the closes with the listed events
    ADJUSTED = auto()  # the adjusted prices
    NEITHER = auto()  # the dividend repeats another, and nothing was paid
    UNDECIDED = auto()


@dataclass(frozen=True)
class Conflict:
    """A row with two returns.

    Attributes:
        at: The row's position in the `Bars`.
        adjusted: One plus the return of the adjusted prices.
        listed: The same from the closes and events. NaN if the dividend exceeds the price.
        raw: The same from the closes and the split alone.
        dividend: As listed.
        implied: The dividend that would explain the adjusted prices.
    """

    at: int
    adjusted: float
    listed: float
    raw: float
    dividend: float
    implied: float
    finding: Finding


def find_conflicts(bars: Bars) -> list[Conflict]:
    """The rows on which the adjusted prices contradict the closes and events."""
    adjusted = bars.adjusted[1:] / bars.adjusted[:-1]
    before, paid = bars.closes[:-1] / bars.splits[1:], bars.dividends[1:]
    raw, share = bars.closes[1:] / before, paid / before
    implied_share = 1 - raw / adjusted
    at = _mismatches(bars, implied_share, share, raw)
    if not bars.lists_splits:  # any other step may be a split
        at = at[paid[at] > 0]
    if not len(at):
        return []
    ordinary = np.where(paid > 0, np.nan, log_returns(raw))
    ordinary[at] = np.nan
    usual = usual_move(nearby(ordinary, at))
    adjusted, raw, share, implied_share = (
        adjusted[at],
        raw[at],
        share[at],
        implied_share[at],
    )
    is_unadjusted = (abs(implied_share) <= _rounding(bars, at) + SAME_RETURN / 100) & (share > 0)
    implied_share[is_unadjusted] = 0.0
    implied = implied_share * before[at]
    listed = raw / np.where(share < 1, 1 - share, np.nan)
    own = np.nan_to_num(log_odds(listed, adjusted, usual), nan=-np.inf)
    odds = _pooled(own, _log_dividend_ratio(implied, paid[at]))
    is_misdated = _pair_misdated(at, implied, paid[at], own, odds)
    findings = np.full(len(at), Finding.UNDECIDED)
    # Prices that were not adjusted at all are no evidence against the listed dividend.
    findings[(odds >= DECISIVE) | (is_unadjusted & ~is_misdated)] = Finding.LISTED
    findings[odds <= -DECISIVE] = Finding.ADJUSTED
    did_not_fall = (findings == Finding.ADJUSTED) & (log_odds(raw, adjusted, usual) > 0)
    findings[did_not_fall & _repeats(at, implied, paid)] = Finding.NEITHER
    columns = (at + 1, adjusted, listed, raw, paid[at], implied, findings)
    return [Conflict(*row) for row in zip(*columns, strict=True)]


def find_omitted_dividends(closes: Floats, dividends: Floats) -> list[Conflict]:
    """For closes that may or may not be adjusted: the dividends, if the closes fall by them."""
    raw, share = closes[1:] / closes[:-1], dividends[1:] / closes[:-1]
    at = np.flatnonzero((share > 0) & (share < 1))
    usual = usual_move(nearby(np.where(share > 0, np.nan, log_returns(raw)), at))
    listed = raw[at] / (1 - share[at])
    odds = log_odds(listed, raw[at], usual)
    is_credible = odds > -STRONGEST_PATTERN
    if odds.sum() < DECISIVE:
        return []
    return [
        Conflict(
            row + 1,
            raw[row],
            growth,
            raw[row],
            dividends[row + 1],
            0.0,
            Finding.LISTED,
        )
        for row, growth in zip(at[is_credible], listed[is_credible], strict=True)
    ]


def find_omitted_splits(bars: Bars) -> list[Conflict]:
    """The listed splits at which the prices jump as if they were not adjusted."""
    ratios = bars.splits[1:]
    if not len(at := np.flatnonzero(ratios != 1)):
        return []
    growth = bars.adjusted[1:] / bars.adjusted[:-1]
    usual = usual_move(nearby(np.where(ratios != 1, np.nan, log_returns(growth)), at))
    listed = growth[at] * ratios[at]
    own = log_odds(listed, growth[at], usual)
    # A source mostly adjusts for all of an asset's splits or for none.
    shared = np.clip(own, -DECISIVE, DECISIVE)
    odds = own + np.clip(shared.sum() - shared, -DECISIVE, STRONGEST_PATTERN)
    findings = np.where(odds >= DECISIVE, np.array(Finding.LISTED), np.array(Finding.UNDECIDED))
    smallest = SMALLEST_SPLIT_IF_ADJUSTED if bars.has_closes else SMALLEST_SPLIT
    is_visible = abs(np.log(ratios[at])) >= np.log(smallest)
    is_suspect = (odds >= STRONGEST_PATTERN) | ((odds > 0) & is_visible)
    return [
        Conflict(row + 1, growth[row], corrected, corrected, 0.0, 0.0, finding)
        for row, corrected, finding in zip(
            at[is_suspect], listed[is_suspect], findings[is_suspect], strict=True
        )
    ]


def _mismatches(bars: Bars, implied: Floats, listed: Floats, raw: Floats) -> Rows:
    """Where the implied and the listed dividend differ, both as shares of the previous close."""
    at = np.flatnonzero(abs(implied - listed) > SAME_RETURN + SAME_DIVIDEND * listed)
    if not len(at):
        return at
    # Yahoo takes a dividend off the close before. CRSP and Tiingo add it to the close after.
    added = listed[at] / (raw[at] + listed[at])
    error = np.minimum(abs(implied[at] - listed[at]), abs(implied[at] - added))
    error -= SAME_RETURN + SAME_DIVIDEND * np.minimum(listed[at], added) + _rounding(bars, at)
    at, error = at[error > 0], error[error > 0]
    # Rounding that the digits do not show, as after a change of currency, shows in the rows around.
    near = nearby(np.where(listed > 0, np.nan, implied), at)
    is_measured = np.count_nonzero(~np.isnan(near), axis=1) >= NOISE_ROWS
    return at[error > np.where(is_measured, NOISE_MEDIANS * medians(near), 0.0)]


def _rounding(bars: Bars, at: Rows) -> Floats:
    """How far rounding the prices to their last decimal can move the return into row `at + 1`."""
    bound = np.zeros(len(at))
    for prices in (bars.adjusted, bars.closes):
        fewest = 0 if len(np.unique(prices)) > ROUND_BY_CHANCE else 2
        for decimals in range(fewest, 7):
            scaled = prices * 10.0**decimals
            if (abs(scaled - np.round(scaled)) < 1e-4).all():
                bound += 0.5 / scaled[at] + 0.5 / scaled[at + 1]
                break
    return bound


def _log_dividend_ratio(implied: Floats, listed: Floats) -> Floats:
    """The log of implied over listed dividend, which is the same for ex-dates with one fault.

    It is NaN for a step without a listed dividend, which stands alone.
    """
    ratio = implied / np.where(listed > 0, listed, np.nan)
    return np.log(np.where(ratio < 0, np.nan, np.maximum(ratio, 1e-9)))


def _pooled(odds: Floats, faults: Floats) -> Floats:
    """Each row's log odds, with those of the other rows that share its fault.

    One small dividend is lost in a day's move, but five that are all 100 times too small are not.
    """
    # A row that the closes flatly contradict has a fault of its own.
    shared = np.where(odds < -STRONGEST_PATTERN, 0.0, np.clip(odds, -DECISIVE, DECISIVE))
    order = np.argsort(faults)
    sums = np.append(0.0, np.cumsum(shared[order]))
    first, stop = np.searchsorted(faults[order], [faults - SAME_FAULT, faults + SAME_FAULT])
    others = np.where(np.isnan(faults), 0.0, sums[stop] - sums[first] - shared)
    return np.asarray(odds + np.clip(others, -STRONGEST_PATTERN, STRONGEST_PATTERN))


def _pair_misdated(at: Rows, implied: Floats, listed: Floats, own: Floats, odds: Floats) -> Mask:
    """Find dividends that are adjusted for on another day, and give both days the same `odds`.

    Repairing only one of the two days would count the dividend twice, or not at all.
    """
    is_paired = np.zeros(len(at), dtype=bool)
    for step in np.flatnonzero((listed == 0) & (implied > 0)):
        is_near = (implied == 0) & (abs(at - at[step]) <= MISDATED_ROWS) & ~is_paired
        for entry in np.flatnonzero(is_near & _is_same(listed, implied[step]))[:1]:
            odds[[step, entry]] = own[step] + own[entry]
            is_paired[[step, entry]] = True
    return is_paired


def _repeats(at: Rows, implied: Floats, listed: Floats) -> Mask:
    """Whether each row is an ex-date, and its implied dividend is listed for another close by."""
    near = nearby(listed, at)
    middle = near.shape[1] // 2
    near = near[:, middle - MISDATED_ROWS : middle + MISDATED_ROWS]
    return np.asarray((listed[at] > 0) & _is_same(near, implied[:, None]).any(axis=1))


def _is_same(listed: Floats, implied: Floats) -> Mask:
    return np.asarray(abs(listed - implied) < SAME_DIVIDEND * listed)
