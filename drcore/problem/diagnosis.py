"""Saying in the user's terms why a problem has no optimum."""

import math
from dataclasses import replace

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.problem import Infeasible, Region, Unbounded
from drcore.errors import DrcoreError, InfeasibleError, SolverError, UnboundedError
from drcore.problem.hinge_loss import minimize
from drcore.problem.mandate import AUXILIARY, BUDGET, MIN_RETURN, Mandate
from drcore.problem.model import Request
from drcore.problem.risk_limits import risk_limits
from drcore.problem.scenario_set import ScenarioSet

# Entries of a ray below this share of its largest are rounding error.
_NEGLIGIBLE = 1e-9


def explain_infeasible(mandate: Mandate, scenarios: ScenarioSet) -> DrcoreError:
    """Name a smallest set of limits that conflict, and how far one of them would have to give."""
    names = [label for label in dict.fromkeys(mandate.labels) if label != AUXILIARY]
    if _is_feasible(mandate.region):
        return _explain_risk_limits(mandate, scenarios)
    for name in reversed(names.copy()):
        if not _is_feasible(_only(mandate, [other for other in names if other != name])):
            names.remove(name)
    if names == [BUDGET]:
        return InfeasibleError(_bounds_against_budget(mandate))

    *others, culprit = names
    row = len(mandate.labels) - 1 - mandate.labels[::-1].index(culprit)
    limit, best, too_low = _closest(mandate, row)
    constant = mandate.constants.get(culprit, 0.0)
    limit, best = limit + constant, best + constant
    company = checks.listing(["the bounds", *others])
    if culprit == MIN_RETURN:
        return InfeasibleError(
            f"constraints.min_return: no portfolio has an expected return of {limit:g} per period. "
            f"The best attainable is {best:.6g}; lower the floor to that or less."
        )
    need, reach = ("at least", "most") if too_low else ("at most", "least")
    return InfeasibleError(
        f"constraints.{culprit}: it must be {need} {limit:g}, but that conflicts with {company}. "
        f"The {reach} attainable is {best:.6g}. Relax one of them."
    )


def explain_unbounded(mandate: Mandate, ray: Floats) -> UnboundedError:
    """Name the trade that pays without limit."""
    trade = ray[: len(mandate.assets)]
    order = np.argsort(-np.abs(trade)).tolist()
    threshold = _NEGLIGIBLE * np.abs(trade).max()
    legs = [
        f"{verb} {checks.listing(mandate.assets[j] for j in order if sign * trade[j] > threshold)}"
        for verb, sign in (("buying", 1.0), ("selling", -1.0))
        if (sign * trade > threshold).any()
    ]
    return UnboundedError(
        f"The objective improves without limit by {' and '.join(legs)}. "
        "Give constraints.lower and constraints.upper finite values, or use more scenarios."
    )


def _explain_risk_limits(mandate: Mandate, scenarios: ScenarioSet) -> DrcoreError:
    limits = risk_limits(mandate.constraints)
    request = Request(scenarios, mandate.free_of_charge(), "auto")
    for limit in limits:
        if (loss := limit.as_loss(scenarios)) is None:
            continue
        try:
            least = minimize([loss], request).bound
        except Unbounded:
            continue
        if least > limit.cap:
            return InfeasibleError(
                f"constraints.{limit.label}: no portfolio has a {limit.measure} of {limit.cap:g} "
                f"{limit.span}. The least attainable is {least:.6g}; raise the limit above that."
            )
    if len(limits) > 1:
        return InfeasibleError(
            f"constraints.{limits[0].key}: the limits {checks.listing(k.label for k in limits)} "
            "can each be met, but not together. Relax one of them."
        )
    return SolverError("The method found no feasible portfolio, though there is one.")


def _only(mandate: Mandate, names: list[str]) -> Region:
    region, kept = mandate.region, [label in (*names, AUXILIARY) for label in mandate.labels]
    return replace(
        region,
        row_lower=np.where(kept, region.row_lower, -np.inf),
        row_upper=np.where(kept, region.row_upper, np.inf),
    )


def _is_feasible(region: Region) -> bool:
    try:
        solve_linear(np.zeros(len(region.lower)), region)
    except Infeasible:
        return False
    return True


def _closest(mandate: Mandate, row: int) -> tuple[float, float, bool]:
    """The limit that a row misses, its nearest value under the rows before it, and on which side.

    Rows are dropped from the last, so the rows before the culprit are feasible together.
    """
    whole = mandate.region
    region = replace(
        whole,
        rows=whole.rows[:row],
        row_lower=whole.row_lower[:row],
        row_upper=whole.row_upper[:row],
    )
    coefficients = whole.rows[row]
    anywhere = solve_linear(np.zeros(len(coefficients)), region).point
    too_low = bool(coefficients @ anywhere < whole.row_lower[row])
    nearest = solve_linear(-coefficients if too_low else coefficients, region, anywhere).point
    limit = whole.row_lower[row] if too_low else whole.row_upper[row]
    return float(limit), float(coefficients @ nearest), too_low


def _bounds_against_budget(mandate: Mandate) -> str:
    count, budget = len(mandate.assets), float(mandate.region.row_lower[0])
    lower, upper = mandate.region.lower[:count], mandate.region.upper[:count]
    if lower.sum() > budget:
        fits = math.floor(budget / count * 1e4) / 1e4
        advice = f"Lower it to {fits:g} or less" if np.ptp(lower) == 0.0 else "Lower some"
        return (
            f"constraints.lower: the floors of the {count} assets sum to {lower.sum():.10g}, "
            f"above the budget {budget:g}. {advice}."
        )
    fits = math.ceil(budget / count * 1e4) / 1e4
    advice = f"Raise it to {fits:g} or more" if np.ptp(upper) == 0.0 else "Raise some"
    return (
        f"constraints.upper: the caps of the {count} assets sum to {upper.sum():.10g}, "
        f"short of the budget {budget:g}. {advice}."
    )
