"""Saying in the user's terms why a problem has no optimum."""

import math
from dataclasses import replace

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.engine.active_set import solve_linear
from drcore.engine.problem import Infeasible, Region, Unbounded
from drcore.errors import DrcoreError, InfeasibleError, SolverError, UnboundedError
from drcore.problem.constraints import cvar_limits
from drcore.problem.hinge_loss import HingeLoss, minimize
from drcore.problem.mandate import BUDGET, MAX_TURNOVER, MIN_RETURN, SALES, Mandate, cvar_label
from drcore.problem.model import Request
from drcore.problem.scenario_set import ScenarioSet

# Entries of a ray below this share of its largest are rounding error.
_NEGLIGIBLE = 1e-9


def explain_infeasible(mandate: Mandate, scenarios: ScenarioSet) -> DrcoreError:
    """Name a smallest set of limits that conflict, and how far one of them would have to give."""
    names = [label for label in dict.fromkeys(mandate.labels) if label != SALES]
    if _is_feasible(mandate.region):
        return _explain_cvar_limits(mandate, scenarios)
    for name in reversed(names.copy()):
        if not _is_feasible(_only(mandate, [other for other in names if other != name])):
            names.remove(name)
    if names == [BUDGET]:
        return InfeasibleError(_bounds_against_budget(mandate))

    *others, culprit = names
    row = len(mandate.labels) - 1 - mandate.labels[::-1].index(culprit)
    limit, best, too_low = _closest(mandate, row)
    if culprit == MAX_TURNOVER:
        limit, best = limit + mandate.turnover_constant, best + mandate.turnover_constant
    if culprit == MIN_RETURN:
        limit, best = limit + scenarios.risk_free, best + scenarios.risk_free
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


def _explain_cvar_limits(mandate: Mandate, scenarios: ScenarioSet) -> DrcoreError:
    limits = cvar_limits(mandate.constraints)
    free = replace(mandate, charge=0.0 * mandate.charge, fixed_charge=0.0)
    for level, limit in limits.items():
        try:
            least = minimize([HingeLoss(tail=1.0, level=level)], Request(scenarios, free, "auto"))
        except Unbounded:
            continue
        if least.bound > limit:
            return InfeasibleError(
                f"constraints.{cvar_label(level)}: no portfolio has a CVaR of {limit:g} per "
                f"period. The least attainable is {least.bound:.6g}; raise the limit above that."
            )
    if len(limits) > 1:
        return InfeasibleError(
            f"constraints.max_cvar: the limits at levels {checks.listing(limits)} can each be met, "
            "but not together. Relax one of them."
        )
    return SolverError("The method found no feasible portfolio, though there is one.")


def _only(mandate: Mandate, names: list[str]) -> Region:
    region, kept = mandate.region, [label in (*names, SALES) for label in mandate.labels]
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
