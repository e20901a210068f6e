"""Closes and dividends as they were on each date, from a source that restates them for splits."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.float64]
# One asset's columns, by the names that `as_traded` gives.
Columns = Mapping[str, Floats]

# Yahoo rounds a dividend and the capital gain that it includes separately.
_ROUNDED_GAIN = 0.99


def as_traded(bars: pd.DataFrame, *, restated: bool) -> pd.DataFrame:
    """The priced rows of one asset's `adjusted`, `quote`, `split`, `dividend` and `capital_gain`.

    A split of 0 or 1 and a dividend of 0 are no event, and become NaN.

    Args:
        restated: Whether quotes and dividends are adjusted for later splits, as Yahoo's are.
    """
    given = {name: bars[name].to_numpy(dtype=float) for name in bars.columns}
    priced, columns = traded_columns(given, restated=restated)
    return pd.DataFrame(columns, index=bars.index[priced])


def traded_columns(bars: Columns, *, restated: bool) -> tuple[NDArray[np.intp], dict[str, Floats]]:
    """`as_traded` on arrays: the positions of the priced rows, and their columns."""
    adjusted, quotes, ratios = bars["adjusted"], bars["quote"], _ratios(bars)
    priced = np.flatnonzero(~np.isnan(adjusted) & ~np.isnan(quotes))
    later_splits = np.append(ratios[:0:-1].cumprod()[::-1], 1.0)[priced] if restated else 1.0

    def on_priced_rows(events: Floats, combine: np.ufunc) -> Floats:
        """An event on a day without a price counts on the next day with one."""
        if not len(priced):
            return events[:0]
        totals = combine.reduceat(events[: priced[-1] + 1], np.append(0, priced[:-1] + 1))
        return np.where(totals == combine.identity, np.nan, totals)

    columns = {
        "adjusted": adjusted[priced],
        "quote": quotes[priced] * later_splits,
        "split": on_priced_rows(ratios, np.multiply),
    }
    for payout in [name for name in ("dividend", "capital_gain") if name in bars]:
        cash = bars[payout]
        columns[payout] = on_priced_rows(np.where(np.isnan(cash), 0.0, cash), np.add) * later_splits
    return priced, columns


def is_restated(bars: Columns) -> bool:
    """Whether the quotes pass the splits as the adjusted prices do, and not with a jump."""
    with np.errstate(divide="ignore", invalid="ignore"):
        premium = np.log(bars["quote"] / bars["adjusted"])
    known = np.isfinite(premium)
    steps, splits = np.diff(premium[known]), np.diff(np.log(_ratios(bars)).cumsum()[known])
    # The least-squares share of each split that shows in the quotes is near 0 or near 1.
    return bool(-(steps @ splits) < (splits @ splits) / 2)


def distributions(dividends: pd.DataFrame, gains: pd.DataFrame) -> pd.DataFrame:
    """The cash that a fund pays for each share, with its capital gains counted once.

    Yahoo's dividend usually includes the day's gain. One that is less than the gain cannot.
    """
    dividends, gains = dividends.align(gains)
    is_apart = (gains > 0) & ~(dividends >= _ROUNDED_GAIN * gains)
    return dividends.mask(is_apart, dividends.fillna(0.0) + gains)


def _ratios(bars: Columns) -> Floats:
    return np.where(bars["split"] > 0, bars["split"], 1.0)
