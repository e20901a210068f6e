"""Inputs that can be solved as they are, but are seldom meant."""

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.problem.constraints import Constraints, listed_values
from drcore.problem.mandate import Mandate
from drcore.problem.scenario_set import ScenarioSet

# No asset gains this much on average in a period without ever losing.
_PRICE_LIKE = 0.5
# Holdings may drift from the budget, but not to this multiple of it.
_OVER_BUDGET = 2.0
# Few accounts may have a gross exposure of this many times their wealth.
_PERCENT_LIKE = 20.0


def check_scenarios(scenarios: ScenarioSet, mandate: Mandate) -> None:
    """Warn of prices given as returns, and of too few scenarios."""
    returns = scenarios.returns
    if scenarios.mean.max() > _PRICE_LIKE:
        least, most = returns.min(axis=0), returns.max(axis=0)
        prices = np.flatnonzero((scenarios.mean > _PRICE_LIKE) & (least > 0.0) & (most > least))
        if len(prices):
            checks.warn(
                f"returns: column {checks.listing(mandate.assets[j] for j in prices.tolist())} is "
                f"always positive, with a mean of {scenarios.mean[prices[0]]:g}. That looks like "
                "prices or dates. For prices, pass prices.pct_change().dropna()."
            )
    if (count := len(returns)) < (assets := returns.shape[1]):
        checks.warn(
            f"returns: there are more assets ({assets}) than scenarios ({count}), so a portfolio "
            "can look riskless by chance. Check that scenarios are the rows, or use more of them."
        )


def check_holdings(held: Floats, mandate: Mandate) -> None:
    """Warn of holdings in percent or in money."""
    budget = mandate.constraints.budget
    most = float(mandate.region.upper.sum()) if budget is None else abs(budget)
    total, gross = float(held.sum()), float(np.abs(held).sum())
    widest = float(np.maximum(mandate.region.upper, -mandate.region.lower).sum())
    if abs(total) > _OVER_BUDGET * max(most, 1.0) or gross > _OVER_BUDGET * max(widest, 1.0):
        checks.warn(
            f"holdings: they sum to {total:g}, far outside the constraints. Holdings are weights: "
            "divide percentages by 100, and amounts of money by the wealth."
        )


def idle_gross_limit(constraints: Constraints) -> str | None:
    """Why a limit on the gross exposure limits nothing, if that looks unintended."""
    if (gross := constraints.max_gross) is None:
        return None
    budget = constraints.budget
    if gross >= _PERCENT_LIKE * max(abs(budget or 0.0), 1.0):
        return (
            f"constraints.max_gross: {gross:g} is {gross:g} times the wealth. "
            f"For {gross:g}%, write {gross / 100:g}."
        )
    if (
        budget is not None
        and gross > budget
        and min(listed_values(constraints.lower), default=0) >= 0
    ):
        return (
            f"constraints.max_gross: no weight may be negative, so {gross:g} limits nothing. "
            "To allow short positions, set constraints.lower below 0."
        )
    return None


def check_invested(weights: Floats, mandate: Mandate) -> None:
    """Warn where a budget of zero has led to an empty portfolio, or `max_gross` is idle."""
    if slip := idle_gross_limit(mandate.constraints):
        checks.warn(slip)
    if mandate.constraints.budget == 0.0 and not weights.any():
        checks.warn(
            "constraints.budget: it is 0, and the best portfolio holds nothing. For a "
            "market-neutral one, allow short positions and set min_return; for any sum, set None."
        )
