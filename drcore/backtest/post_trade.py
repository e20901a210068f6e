"""Post-trade checks: the weights that rounded orders reach, against limits and targets."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest.policy import Decision
from drcore.checks import listing
from drcore.notice import Notice
from drcore.problem.cardinality import PositionLimits
from drcore.problem.mandate import BUDGET, MAX_TURNOVER, MIN_RETURN, Mandate
from drcore.problem.optimize import in_force
from drcore.problem.risk_limits import risk_limits

BEYOND_LIMIT = "beyond-limit"
_CAUSE = "The targets meet the limits: the cause is whole shares, live.min_trade or the band."
_MEASURES = {MIN_RETURN: "the expected return", MAX_TURNOVER: "the turnover"}

# Less than this does not show in a weight of two decimals, such as 15.00%.
UNSEEN = 5e-5
# Even millionths of a share can move a weight this much, which is no miss of a limit.
_ROUNDING = 1e-5
# Whole shares leave an account of ordinary size well within this distance of each target.
_FAR = 0.02


def broken_limits(decision: Decision, weights: Floats) -> Iterator[Notice]:
    """Every bound, row and risk limit of the decision that these weights of its assets break."""
    stated, scenarios = decision.mandate, decision.scenarios
    mandate = in_force(stated, scenarios, decision.trading)
    bounds = np.clip(weights, mandate.region.lower, mandate.region.upper)
    rows = _rows(mandate, weights)
    on_weights = [*zip(mandate.assets, weights, bounds, strict=True), *rows[: len(stated.labels)]]
    broken = [
        f"{name} is {value:.2%} against {limit:.2%}"
        for name, value, limit in on_weights
        if abs(value - limit) > UNSEEN and name != BUDGET
    ]
    if broken := broken + _broken_position_limits(stated, weights):
        message = f"The account is left beyond the strategy's limits: {listing(broken)}. {_CAUSE}"
        yield Notice(BEYOND_LIMIT, message)
    for risk_limit in risk_limits(mandate.constraints):
        risk = risk_limit.risk(scenarios, weights)
        if risk > risk_limit.cap + _ROUNDING * scenarios.scale:
            measure = f"the {risk_limit.measure} at {100 * risk_limit.level:g}%"
            yield _missed(risk_limit.label, measure, risk, risk_limit.cap)
    for label, value, limit in rows[len(stated.labels) :]:
        if abs(value - limit) > _ROUNDING * (scenarios.scale if label == MIN_RETURN else 1.0):
            yield _missed(label, _MEASURES.get(label, "it"), value, limit)


def breaches(decision: Decision, weights: Floats) -> list[str]:
    """The same as phrases, for weights that no solver held to the limits. Not the budget."""
    stated, scenarios = decision.mandate, decision.scenarios
    unbudgeted = replace(stated, constraints=replace(stated.constraints, budget=None))
    mandate = in_force(unbudgeted, scenarios, decision.trading)
    bounds = np.clip(weights, mandate.region.lower, mandate.region.upper)
    found = [
        f"{asset} is {weight:.2%} against {'an upper' if weight > bound else 'a lower'} bound of "
        f"{bound:.2%}"
        for asset, weight, bound in zip(mandate.assets, weights, bounds, strict=True)
        if abs(weight - bound) > UNSEEN
    ]
    found += [
        f"{label} is {value:.4g} against {limit:.4g}"
        for label, value, limit in _rows(mandate, weights)
        if abs(value - limit) > UNSEEN * (scenarios.scale if label == MIN_RETURN else 1.0)
        and label != BUDGET
    ]
    for each in risk_limits(mandate.constraints):
        if (risk := each.risk(scenarios, weights)) > each.cap + UNSEEN * scenarios.scale:
            found.append(f"{each.label} is {risk:.4g} against {each.cap:.4g}")
    return found + _broken_position_limits(stated, weights)


def _broken_position_limits(mandate: Mandate, weights: Floats) -> list[str]:
    limits = PositionLimits.of(mandate)
    held = np.flatnonzero(limits.signs(weights)).tolist()
    broken = [
        f"{mandate.assets[j]} is {weights[j]:.2%} against a min_position of {limits.least:.2%}"
        for j in held
        if abs(weights[j]) < limits.least - UNSEEN
    ]
    if len(held) > limits.most:
        broken.append(f"max_assets is {len(held)} against {limits.most}")
    return broken


def _rows(mandate: Mandate, weights: Floats) -> list[tuple[str, float, float]]:
    """Each row's label, its value at these weights, and the nearest value that it allows."""
    values = mandate.region.rows @ weights
    if len(mandate.kinks):
        values += mandate.kinks.in_rows(weights, len(values))
    allowed = np.clip(values, mandate.region.row_lower, mandate.region.row_upper)
    constants = np.array([mandate.constants.get(label, 0.0) for label in mandate.labels])
    return list(zip(mandate.labels, values + constants, allowed + constants, strict=True))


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
