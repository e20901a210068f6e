"""Closes and dividends as they were on each date, from a source that restates them for splits."""

import numpy as np
import pandas as pd


def as_traded(bars: pd.DataFrame, *, restated: bool) -> pd.DataFrame:
    """The priced rows of one asset's `adjusted`, `quote`, `split`, `dividend` and `capital_gain`.

    A split of 0 or 1 and a dividend of 0 are no event, and become NaN.

    Args:
        restated: Whether quotes and dividends are adjusted for later splits, as Yahoo's are.
    """
    priced = bars[["adjusted", "quote"]].dropna()
    ratios = _ratios(bars)
    later_splits = ratios[::-1].cumprod()[::-1].shift(-1, fill_value=1) if restated else 1.0
    # An event on a day without a price counts on the next day with one.
    day = priced.index.to_series().reindex(bars.index).bfill()
    splits = ratios.groupby(day).prod()
    columns = {
        "adjusted": priced["adjusted"],
        "quote": priced["quote"] * later_splits,
        "split": splits.where(splits != 1),
    }
    for payout in bars.columns.intersection(["dividend", "capital_gain"]):
        cash = bars[payout].groupby(day).sum()
        columns[payout] = cash.where(cash != 0) * later_splits
    return pd.DataFrame(columns, index=priced.index)


def is_restated(bars: pd.DataFrame) -> bool:
    """Whether the quotes pass the splits as the adjusted prices do, and not with a jump."""
    premium = bars["quote"] / bars["adjusted"]
    levels = pd.DataFrame({"premium": premium, "shares": _ratios(bars).cumprod()})
    steps = levels[(premium > 0) & (premium < np.inf)].apply(np.log).diff()
    # The least-squares share of each split that shows in the quotes is near 0 or near 1.
    return bool(-(steps["premium"] * steps["shares"]).sum() < (steps["shares"] ** 2).sum() / 2)


def _ratios(bars: pd.DataFrame) -> "pd.Series[float]":
    return bars["split"].fillna(1).replace(0, 1)
