"""Naming the limits that no choice of assets can meet."""

import math

import numpy as np

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import DrcoreError, InfeasibleError, InputError, SolverError
from drcore.problem.cardinality.feasibility import Programme
from drcore.problem.cardinality.nodes import ROUNDING, Node, PositionLimits
from drcore.problem.cardinality.search import Search
from drcore.problem.mandate import Mandate
from drcore.problem.model import NoReward
from drcore.problem.risk_limits import RiskLimit, risk_limits


def check_counts(limits: PositionLimits, mandate: Mandate) -> None:
    """Refuse bounds and a budget that the limits on positions rule out by counting alone."""
    root, region = limits.root(mandate), mandate.region
    if (crossed := root.lower > root.upper).any():
        j = int(crossed.argmax())
        raise InfeasibleError(
            f"constraints.min_position: asset {mandate.assets[j]} must be held, between "
            f"{region.lower[j]:g} and {region.upper[j]:g}, which is below the least position of "
            f"{limits.least:g}. Relax one of them."
        )
    if limits.places(root) < 0:
        required = [mandate.assets[j] for j in np.flatnonzero(root.chosen).tolist()]
        raise InfeasibleError(
            f"constraints.max_assets: it is {limits.most}, but the bounds of {len(required)} "
            f"assets rule out a weight of zero: {checks.listing(required)}. For a floor on only "
            "the assets that are held, set min_position in place of lower."
        )
    if (budget := mandate.constraints.budget) is None:
        return
    # The most that the weights can sum to with 0, 1, 2, ... of the undecided assets.
    undecided = limits.undecided(root)
    caps = root.upper[~undecided].sum() + np.cumsum([0.0, *-np.sort(-root.upper[undecided])])
    if caps[-1] < budget - ROUNDING:
        raise InfeasibleError(
            f"constraints.min_position: {limits.least:g} is above the caps in constraints.upper, "
            f"and the assets that can still be held sum to at most {caps[-1]:.6g}, short of the "
            f"budget {budget:g}. Lower it, or raise the caps."
        )
    added = int((caps >= budget - ROUNDING).argmax())
    needed = added + int(root.chosen.sum())
    if needed > limits.most:
        raise InfeasibleError(
            f"constraints.max_assets: {limits.most} assets at their caps in constraints.upper sum "
            f"to at most {caps[limits.places(root)]:.6g}, short of the budget {budget:g}. "
            f"Raise it to {needed} or more, or raise the caps."
        )
    floor = root.lower.sum() + added * limits.least
    if floor > budget + ROUNDING and (root.lower[undecided] == 0.0).all():
        raise InfeasibleError(
            f"constraints.min_position: under the bounds it takes {needed} of the assets to reach "
            f"the budget {budget:g}, and with at least {limits.least:g} in each the weights sum "
            f"to {floor:.6g}. Lower it, or widen the bounds."
        )


def holding_all(model: str, limits: PositionLimits, mandate: Mandate, weights: Floats) -> Node:
    """For a model that cannot drop an asset. To it, the least position is a floor on each."""
    signs = limits.signs(weights)
    if (count := np.count_nonzero(signs)) > limits.most:
        raise InputError(
            f"constraints.max_assets: it is {limits.most}, but the {model} model holds each of "
            f"the {count} assets that have a budget. Give fewer of them one, or give the model "
            "constraints of its own."
        )
    node, budget = limits.holding(limits.root(mandate), signs), mandate.constraints.budget
    is_over = budget is not None and node.lower.sum() > budget + ROUNDING
    if is_over or (node.lower > node.upper).any():
        raise InfeasibleError(
            f"constraints.min_position: the {model} model holds {count} assets, and the budget and "
            f"the bounds leave no room for {limits.least:g} in each. Lower it."
        )
    return node


def feasible_signs(limits: PositionLimits, mandate: Mandate, near: Floats) -> Floats | None:
    """The signs of some portfolio within the linear limits, or None if that stays unknown.

    If there is none, the error names a smallest set of limits that conflict.
    """
    if (programme := Programme.of(limits, mandate)) is None:
        return None
    rows = programme.labels
    try:
        return programme.signs(rows, limits.most, near)
    except InfeasibleError:
        for label in reversed(programme.labels):
            if not programme.is_feasible(others := [other for other in rows if other != label]):
                rows = others
    company = checks.listing(["the bounds", *rows])
    fewest = programme.fewest(rows)
    if fewest == math.inf:
        raise InfeasibleError(
            f"constraints.min_position: no portfolio with positions of at least {limits.least:g} "
            f"meets {company}. Relax one of them."
        )
    company += f", with a min_position of {limits.least:g}" if limits.least else ""
    advice = "" if fewest is None else f" The fewest that do are {fewest}."
    raise InfeasibleError(
        f"constraints.max_assets: no portfolio of at most {limits.most} assets meets {company}."
        f"{advice} Relax one of them."
    )


def check_risk(limit: RiskLimit, safest: Search) -> None:
    """Refuse a limit on risk that the search for the least risk has put out of reach."""
    if safest.best is not None and safest.bound > limit.cap + safest.noise:
        least = "attainable" if safest.is_finished else "found"
        raise InfeasibleError(
            f"constraints.{limit.label}: no portfolio within {safest.limits.names} has a "
            f"{limit.measure} of {limit.cap:g} {limit.span}. The least {least} is "
            f"{safest.best.loss:.6g}; raise the limit above that."
        )


def nothing_found(search: Search, mandate: Mandate) -> DrcoreError:
    """For a search that has ended without a portfolio."""
    names = search.limits.names
    others = [*dict.fromkeys(mandate.labels), *(k.label for k in risk_limits(mandate.constraints))]
    company = checks.listing(["the bounds", *others])
    if search.is_finished and not search.failed:
        if search.met_no_reward:
            return NoReward(f"No portfolio within {names} has a mean excess return above zero.")
        return InfeasibleError(
            f"constraints: no portfolio within {names} meets {company}. Relax one of them."
        )
    return SolverError(
        f"constraints.max_nodes: {search.solved:,} nodes gave neither a portfolio within {names} "
        f"that meets {company}, nor proof that there is none. Raise it, or relax a limit."
    )
