"""What someone must know of a set of orders before they send it."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from drcore import Constraints, Notice
from drcore.arrays import Floats
from drcore.checks import listing
from drcore.problem.mandate import BUDGET, MAX_TURNOVER, MIN_RETURN, Mandate
from drcore.problem.risk_limits import risk_limits
from drcore.problem.scenario_set import ScenarioSet

BEYOND_LIMIT = "beyond-limit"
_CAUSE = "The targets meet the limits: the cause is whole shares, live.min_trade or the band."

# Less than this does not show in a weight of two decimals, such as 15.00%.
_UNSEEN = 5e-5
# Even millionths of a share can move a weight this much, which is no miss of a limit.
_ROUNDING = 1e-5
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
        message = f"The account is left beyond the strategy's limits: {listing(broken)}. {_CAUSE}"
        yield Notice(BEYOND_LIMIT, message)


def broken_risk_limits(
    constraints: Constraints, scenarios: ScenarioSet, weights: Floats
) -> Iterator[Notice]:
    """The CVaR limits and the return floor that these weights miss, in the decision's scenarios."""
    earned, tolerance = scenarios.portfolio(weights), _ROUNDING * scenarios.scale
    for limit in risk_limits(constraints):
        if (risk := limit.risk(scenarios, weights)) > limit.cap + tolerance:
            measure = f"the {limit.measure} at {100 * limit.level:g}%"
            yield _missed(limit.label, measure, risk, limit.cap)
    floor = constraints.min_return
    if floor is not None and (mean := scenarios.expect(earned)) < floor - tolerance:
        yield _missed(MIN_RETURN, "the expected return", mean, floor)


def broken_turnover(constraints: Constraints, changes: Floats) -> Iterator[Notice]:
    """`changes` are in the weights of the study's securities."""
    limit, turnover = constraints.max_turnover, float(np.abs(changes).sum()) / 2.0
    if limit is not None and turnover > limit + _ROUNDING:
        yield _missed(MAX_TURNOVER, "the turnover", turnover, limit)


def _missed(key: str, measure: str, value: float, limit: float) -> Notice:
    miss = abs(value - limit)
    digits = max(2, -math.floor(math.log10(miss)) - 1)  # so that the miss shows two figures
    message = (
        f"The account misses {key} by {miss:.{digits}%}: {measure} is {value:.{digits}%} "
        f"against {limit:.{digits}%}. {_CAUSE}"
    )
    return Notice(BEYOND_LIMIT, message)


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
