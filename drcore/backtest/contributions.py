"""Where a portfolio's tail risk sits, by asset and by group."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from drcore.arrays import Floats
from drcore.problem.constraints import Constraints, named_groups
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.risk import tail_probabilities

# Weights that miss a sum of one by less leave no cash, but for rounding error.
_NO_CASH = 1e-9


class Contribution(NamedTuple):
    """A part of the CVaR. Those of the assets and the uninvested cash sum to it."""

    kind: str  # "asset", "uninvested" or "group"
    name: str
    weight: float
    cvar: float


def cvar_contributions(
    scenarios: ScenarioSet,
    assets: Iterable[Hashable],
    weights: Floats,
    level: float,
    constraints: Constraints,
) -> list[Contribution]:
    """For each asset that is held, the cash if there is any, and each group of the constraints."""
    tail = tail_probabilities(scenarios.portfolio(weights), level, scenarios.given_probabilities)
    parts = 0.0 - weights * (tail @ scenarios.returns)
    held = {
        asset: Contribution("asset", str(asset), weight, part)
        for asset, weight, part in zip(assets, weights.tolist(), parts.tolist(), strict=True)
        if weight
    }
    rows = list(held.values())
    if abs(cash := 1.0 - float(weights.sum())) > _NO_CASH:
        rows.append(Contribution("uninvested", "", cash, 0.0 - cash * scenarios.risk_free))
    for name, group in named_groups(constraints).items():
        members = [held[asset] for asset in dict.fromkeys(group.assets) if asset in held]
        weight, part = sum((m.weight for m in members), 0.0), sum((m.cvar for m in members), 0.0)
        rows.append(Contribution("group", str(name), weight, part))
    return rows
