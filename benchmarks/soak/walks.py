"""One backtest for each seed, with its model, limits, cash, costs and universe drawn at random."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import drcore
from drcore import scenarios
from drcore.problem import Model

CASH = "cash"
_FEW_DECISIONS, _LARGE = 30, 50_000  # the second counts a window's returns
_ONE_SOLVE = (drcore.CVaR, drcore.KinkedUtility, drcore.PiecewiseUtility, drcore.MinVariance)
_FEW_ASSETS = 12  # among which HiGHS soon proves the best choice
_DOWNSIDE = 0.35  # the share of walks with a drawdown, shortfall, ratio or parity model


@dataclass(frozen=True)
class Walk:
    """The arguments of `walk_forward`."""

    returns: pd.DataFrame
    strategy: drcore.Strategy
    rules: dict[str, Any]


def draw_walk(panel: pd.DataFrame, rng: Generator, decisions: int) -> Walk:
    """A walk of at most so many decisions, over a stretch of the panel. A slow kind has fewer."""
    window = min(_pick(rng, 30, 120, 250, 250, 756, 756, 1900), len(panel) // 2)
    step = _pick(rng, 1, 1, 5, 21)
    rows = min(window + step * decisions, len(panel))
    first = rng.integers(len(panel) - rows + 1)
    returns = panel.iloc[first : first + rows]
    if rng.random() < 0.5 or returns.shape[1] > 200:
        kept = min(_pick(rng, 5, 10, 30, 30, 100, 100, 500), returns.shape[1])
        returns = returns.iloc[:, np.sort(rng.choice(returns.shape[1], kept, replace=False))]
    if returns.iloc[:window].notna().all().sum() < 2:  # too few had listed by then
        return draw_walk(panel, rng, decisions)

    typical = float(np.nanmean(np.abs(returns)))
    limits = _limits(rng, returns, typical)
    rules: dict[str, Any] = {"window": window, "rebalance": step, "on_infeasible": "hold"}
    rules["risk_free"] = _risk_free(rng, returns.index)
    rules["lag"] = _pick(rng, 0, 1)
    if rng.random() < 0.4:
        rules |= {"costs": _costs(rng, returns), "cost_aware": True}
    model, relative = _model(rng, typical), False
    if rng.random() < 0.25:
        rules["benchmark"] = _benchmark(rng, returns, typical)
        relative = model.can_be_relative and rng.random() < 0.6
        if not relative or rng.random() < 0.3:
            limits["max_tracking_cvar"] = {0.95: typical * rng.uniform(0.3, 2.0)}
    if rng.random() < 0.1:
        rules["band"] = 0.02
    members = _members(rng, returns) if rng.random() < 0.3 else None
    if rng.random() < 0.6:
        # Either the account's own cash, or a column that the user made, as from a bill's prices.
        if rng.random() < 0.6:
            rules["cash"] = CASH
        returns = returns.copy().assign(**{CASH: _cash_column(rng, len(returns))})
        limits["upper"] = {"*": limits["upper"], CASH: 1.0}
        if rng.random() < 0.2:
            limits["lower"] = {"*": limits.get("lower", 0.0), CASH: -0.3}
        members = None if members is None else members.assign(**{CASH: True})
    rules["universe"] = members
    generator = _scenarios(rng)
    is_small = returns.shape[1] <= _FEW_ASSETS and window <= 250
    if is_small and not model.holds_every_asset and rng.random() < 0.3:
        limits["max_assets"] = _pick(rng, None, 2, 4, 4, 6)
        limits["min_position"] = _pick(rng, None, 0.02, 0.08, 0.15)
    while (model.needs_time_order or "max_cdar" in limits) and (
        generator.stress or not generator.keeps_dates()
    ):
        generator = _scenarios(rng)
    strategy = drcore.Strategy(
        model, drcore.Constraints(**limits), scenarios=generator, relative=relative
    )
    if _is_slow(strategy, window * returns.shape[1]):
        returns = returns.iloc[: window + step * min(decisions, _FEW_DECISIONS)]
    return Walk(returns, strategy, rules)


def _is_slow(strategy: drcore.Strategy, size: int) -> bool:
    """Whether a decision takes many solves, or a large one."""
    limits = strategy.constraints
    searches = limits.max_assets or limits.min_position
    limits_risk = limits.max_cvar or limits.max_cdar or limits.max_tracking_cvar
    simulates = isinstance(strategy.scenarios, scenarios.Bootstrap | scenarios.StudentT)
    is_plain = isinstance(strategy.model, _ONE_SOLVE)
    return bool(searches or limits_risk or simulates or not is_plain or size > _LARGE)


def _pick(rng: Generator, *options: Any) -> Any:
    return options[rng.integers(len(options))]


def _model(rng: Generator, typical: float) -> Model:
    level = _pick(rng, 0.5, 0.9, 0.95, 0.95, 0.99)
    if rng.random() < _DOWNSIDE:
        return _downside_model(rng, level, typical)
    return _pick(
        rng,
        drcore.CVaR(level),
        drcore.CVaR(level),
        drcore.CVaR(level, return_weight=_pick(rng, 1.0, 10.0, 30.0)),
        drcore.StableCVaR(level),
        drcore.KinkedUtility(),
        drcore.KinkedUtility(rng.uniform(1.05, 1.6)),
        drcore.KinkedUtility(rng.uniform(1.5, 4.0), _pick(rng, 0.0, 1.0), -typical * rng.random()),
        drcore.PiecewiseUtility([-2.0 * typical, 0.0], [4.0, 1.3, 1.0]),
        _pick(rng, drcore.MinVariance(), drcore.MeanVariance(), drcore.EqualWeight()),
    )


def _downside_model(rng: Generator, level: float, typical: float) -> Model:
    drawdown = drcore.CDaR(_pick(rng, level, level, 1.0))
    shortfall = drcore.LowerPartialMoment(_pick(rng, 1, 2), _pick(rng, 0.0, 0.0, 0.1 * typical))
    return _pick(
        rng,
        drawdown,
        drcore.CDaR(level, return_weight=_pick(rng, 10.0, 100.0)),
        shortfall,
        drcore.MaxRatio(_pick(rng, drcore.CVaR(level), drawdown)),
        drcore.MaxRatio(_pick(rng, shortfall, shortfall, drcore.MinVariance())),
        drcore.RiskParity(level),
    )


def _limits(rng: Generator, returns: pd.DataFrame, typical: float) -> dict[str, Any]:
    assets = list(returns.columns)
    limits: dict[str, Any] = {"upper": _pick(rng, 1.0, 1.0, min(4.0 / len(assets), 1.0), 0.25)}
    if rng.random() < 0.2 and len(assets) <= 64:
        limits["lower"] = -min(0.5 / len(assets), 0.05)
    if rng.random() < 0.15:
        limits |= {"lower": -0.1, "max_gross": _pick(rng, 0.9, 1.0, 1.3, 1.6)}
    if rng.random() < 0.15:
        limits["budget"] = _pick(rng, None, 0.8, 1.2)
        if limits["budget"] is None:  # little enough leverage to survive every panel
            limits["upper"] = 1.5 / len(assets)
    if rng.random() < 0.25:
        limits["groups"] = {
            "even": drcore.Group(assets[::2], upper=0.6),
            "thirds": drcore.Group(assets[::3], _pick(rng, 0.0, 0.1), 0.5),
        }
    if rng.random() < 0.25:
        limits["max_turnover"] = _pick(rng, 0.02, 0.1, 0.5)
    if rng.random() < 0.12:
        levels = _pick(rng, [0.95], [0.95], [0.9, 0.99])
        limits["max_cvar"] = {level: typical * rng.uniform(1.0, 3.0) for level in levels}
    if rng.random() < 0.06:
        limits["max_cdar"] = {_pick(rng, 0.9, 1.0): typical * rng.uniform(3.0, 20.0)}
    if rng.random() < 0.1:
        limits["min_return"] = _pick(rng, 0.0, 0.02 * typical)
    return limits


def _costs(rng: Generator, returns: pd.DataFrame) -> drcore.Costs:
    by_asset = pd.Series(rng.random(returns.shape[1]), returns.columns)
    return drcore.Costs(
        bps=_pick(rng, 0.0, 1.0, 10.0, 50.0, 20.0 * by_asset),
        order_fee=_pick(rng, 0.0, 0.0, 1.0),
        capital=1e6,
        short_fee=_pick(rng, 0.0, 0.01, 0.3 * by_asset),
        borrow_spread=_pick(rng, 0.0, 0.01, 0.1),
    )


def _benchmark(rng: Generator, returns: pd.DataFrame, typical: float) -> "pd.Series[float]":
    """One that can be replicated exactly makes every hinge meet at the optimum."""
    mean = returns.mean(axis=1).fillna(0.0)
    noisy = (mean + rng.normal(0.0, typical / 4.0, len(mean))).clip(lower=-1.0)
    return _pick(rng, mean, noisy, noisy, returns.iloc[:, 0].fillna(0.0))


def _risk_free(rng: Generator, dates: pd.Index) -> "float | pd.Series[float]":
    varying = pd.Series(np.abs(np.cumsum(rng.normal(0.0, 3e-6, len(dates)))), dates)
    return _pick(rng, 0.0, 0.0, 0.02, 0.08, varying)


def _cash_column(rng: Generator, rows: int) -> Any:
    prices = 100.0 * 1.00008 ** np.arange(rows + 1)
    rounded = prices.round(_pick(rng, 4, 10, 14))
    return _pick(rng, 0.0, 0.00008, rounded[1:] / rounded[:-1] - 1.0)


def _members(rng: Generator, returns: pd.DataFrame) -> pd.DataFrame:
    dates = returns.index[:: max(len(returns) // 12, 1)]
    members = rng.random((len(dates), returns.shape[1])) < 0.8
    members[0] = True
    return pd.DataFrame(members, dates, returns.columns)


def _scenarios(rng: Generator) -> Any:
    if rng.random() < 0.7:
        return scenarios.Historical()
    crash = scenarios.Stress({"*": -0.1}, probability=0.01)
    return _pick(
        rng,
        scenarios.Historical(half_life=60),
        scenarios.Historical(stress={"crash": crash}),
        scenarios.Filtered(volatility_half_life=15),
        scenarios.Bootstrap(_pick(rng, 1, 10), draws=_pick(rng, 300, 2500)),
        scenarios.StudentT(5.0, draws=500),
    )
