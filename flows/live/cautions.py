"""What someone must know of a set of orders before they send it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drcore import Notice
from drcore.checks import listing
from drcore.models.mandate import BUDGET, Mandate

# Less than this does not show in a weight of two decimals, such as 15.00%.
_UNSEEN = 5e-5
# Whole shares leave an account of ordinary size well within this distance of each target.
_FAR = 0.02


def broken_limits(mandate: Mandate, weights: "pd.Series[float]") -> Iterator[Notice]:
    """The bounds, groups and rows that the account is beyond once the orders are filled."""
    region, held = mandate.region, weights[list(mandate.assets)].to_numpy(dtype=float)
    names = [*mandate.assets, *mandate.labels]
    values = np.concatenate((held, region.rows @ held))
    lower = np.concatenate((region.lower, region.row_lower))
    limits = np.clip(values, lower, np.concatenate((region.upper, region.row_upper)))
    broken = [
        f"{name} is {value:.2%} against {limit:.2%}"
        for name, value, limit in zip(names, values, limits, strict=True)
        if abs(value - limit) > _UNSEEN and name != BUDGET
    ]
    if broken:
        message = (
            f"The account is left beyond the strategy's limits: {listing(broken)}. "
            "The targets are within them: the cause is whole shares, live.min_trade or the band."
        )
        yield Notice("beyond-limit", message)


def missed_targets(positions: pd.DataFrame) -> Iterator[Notice]:
    """The largest distance from a target, the cash's included, if it is far."""
    weights = positions[["weight_after", "target"]]
    weights = pd.concat([weights, (1.0 - weights.sum()).to_frame("the cash").T])
    distances = (weights["weight_after"] - weights["target"]).abs()
    if distances.max() > _FAR:
        after, target = weights.iloc[int(distances.argmax())]
        message = (
            f"The orders leave {distances.idxmax()} at {after:z.1%}, far from its target of "
            f"{target:z.1%}. To come closer, set live.fractional = true or lower live.min_trade."
        )
        yield Notice("off-target", message)


def short_sales(positions: pd.DataFrame) -> Iterator[Notice]:
    """orders.csv has one word for every sale, and a broker wants short ones marked."""
    short = positions.index[(positions["trade"] < 0.0) & (positions["shares_after"] < 0.0)]
    if len(short):
        message = (
            f"These sales are short, in whole or in part: {', '.join(short)}. "
            "The expected cost has no fee for borrowing the shares."
        )
        yield Notice("short-sale", message)
