"""What a decision does to risk, and which constraints it ran into."""

from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Ints
from drcore.backtest.beliefs import Beliefs
from drcore.backtest.contributions import cvar_contributions
from drcore.backtest.policy import Decision
from drcore.backtest.scenarios import ScenarioSource
from drcore.backtest.strategy import Strategy, generator_of
from drcore.calendar import as_local
from drcore.errors import InputError
from drcore.problem.mandate import BUDGET
from drcore.problem.scenario_set import ScenarioSet
from drcore.problem.solution import answer_of
from drcore.scenarios.windows import Window

# A smaller shadow price is the solver's tolerance, and no cost.
_FREE = 1e-10
_POSITION_LIMITS = ("max_assets", "min_position")


def risks(
    strategy: Strategy,
    decision: Decision,
    returns: pd.DataFrame,
    before: "pd.Series[float]",
    after: "pd.Series[float]",
    level: float,
    cash: int | None,
) -> dict[str, Any]:
    """The CVaR before and after the orders, and the contributions to the latter.

    They are in the strategy's scenarios, and unknown if those do not cover a holding.
    `returns` has the strategy's assets first, and then the account's other holdings. `cash` is the
    position of the study's cash among them.
    """
    window = returns.iloc[-decision.rows :]
    holdings = [weights[weights != 0.0] for weights in (before, after)]
    held = window.columns.isin([ticker for weights in holdings for ticker in weights.index])
    assets = np.union1d(decision.assets, np.flatnonzero(held & ~window.isna().any().to_numpy()))
    scenarios = None
    if len(assets) > len(decision.assets):
        scenarios = _widened(strategy, decision, window, assets, cash)
    if scenarios is None:
        assets, scenarios = decision.assets, decision.scenarios
    tickers = window.columns[assets]
    found: dict[str, Any] = {"cvar_before": None, "cvar_after": None, "contributions": []}
    for key, named in zip(("cvar_before", "cvar_after"), holdings, strict=True):
        if named.index.isin(tickers).all():
            weights = np.array(named.reindex(tickers, fill_value=0.0), float)
            found[key] = scenarios.tail_risk(scenarios.portfolio(weights), level).cvar
    if found["cvar_after"] is not None:
        parts = cvar_contributions(scenarios, tickers, weights, level, decision.mandate.constraints)
        found["contributions"] = [part._asdict() for part in parts]
    return found


def _widened(
    strategy: Strategy, decision: Decision, window: pd.DataFrame, assets: Ints, cash: int | None
) -> ScenarioSet | None:
    """Scenarios that include holdings the strategy cannot buy. None if they cannot be made.

    A stress, a table of expected returns or the user's function may have nothing for one.
    """
    past = Window(
        window.to_numpy(dtype=float)[:, assets], assets, as_local(window.index).to_numpy()
    )
    try:
        source = ScenarioSource(generator_of(strategy), window.columns, cash)
        beliefs = Beliefs(strategy, window.columns, cash)
        return beliefs.applied(past, *source.scenarios(past, decision.risk_free))[0]
    except InputError:
        return None


def binding(decision: Decision) -> list[dict[str, Any]]:
    """The constraints with a shadow price, highest first. The budget is left out."""
    duals = decision.solution.duals
    found: list[dict[str, Any]] = [
        {"constraint": name, "asset": None, "limit": None, "price": abs(price)}
        for name, price in duals.constraints.items()
        if name != BUDGET
    ]
    for j, slope in enumerate(answer_of(decision.solution)[0].bound_duals[: len(decision.weights)]):
        side, limit = _bound_met(decision, j, slope)
        asset = str(decision.mandate.assets[j])
        found.append(
            {"constraint": side, "asset": asset, "limit": limit, "price": abs(float(slope))}
        )
    found = sorted((row for row in found if row["price"] > _FREE), key=lambda row: -row["price"])
    # Of the many assets that the limits on positions keep out, the most missed stands for all.
    kept_out = [r for r in found if r["constraint"] in _POSITION_LIMITS and not r["limit"]]
    return [row for row in found if row not in kept_out[1:]]


def _bound_met(decision: Decision, asset: int, slope: float) -> tuple[str, float]:
    """The limit that stops a weight from moving down this slope of the loss, and where."""
    region, stated = decision.mandate.region, decision.mandate.constraints
    side, bounds = ("lower", region.lower) if slope > 0.0 else ("upper", region.upper)
    weight = decision.weights[asset]
    if weight != bounds[asset] and asset != decision.mandate.cash:
        count = np.count_nonzero(decision.weights * decision.mandate.securities)
        if weight == 0.0 and count == stated.max_assets:
            return "max_assets", 0.0
        if stated.min_position and abs(weight) <= stated.min_position:
            return "min_position", float(weight)
    return side, float(bounds[asset])
