"""What a decision does to risk, and which constraints it ran into."""

from typing import Any

import numpy as np
import pandas as pd

from drcore import Strategy
from drcore.backtest.strategy import Decision
from drcore.models.mandate import BUDGET, Mandate
from drcore.stats.risk import tail_risk

# A smaller shadow price is the solver's tolerance, and no cost.
_FREE = 1e-10


def cvar_of(weights: "pd.Series[float]", returns: pd.DataFrame, level: float) -> float | None:
    """Per period, over the window. None if a holding lacks some of its returns."""
    held = weights[weights != 0.0]
    earned = returns[held.index].to_numpy(dtype=float) @ held.to_numpy(dtype=float)
    return None if np.isnan(earned).any() else tail_risk(earned, level).cvar


def binding(strategy: Strategy, decision: Decision, assets: pd.Index) -> list[dict[str, Any]]:
    """The constraints with a shadow price, dearest first. The budget is not a choice."""
    duals = decision.solution.duals
    found: list[dict[str, Any]] = [
        {"constraint": name, "asset": None, "limit": None, "price": abs(price)}
        for name, price in duals.constraints.items()
        if name != BUDGET
    ]
    region = Mandate.resolve(strategy.constraints, assets).region
    for position, price in zip(decision.assets, np.asarray(duals.bounds), strict=True):
        limits = {"lower": float(region.lower[position]), "upper": float(region.upper[position])}
        side = min(limits, key=lambda key: abs(limits[key] - decision.targets[position]))
        asset = str(assets[position])
        found.append(
            {"constraint": side, "asset": asset, "limit": limits[side], "price": abs(float(price))}
        )
    return sorted((row for row in found if row["price"] > _FREE), key=lambda row: -row["price"])
