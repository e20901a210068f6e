"""From an account and the latest window to target weights, orders, and the checks on them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest import explain, post_trade
from drcore.backtest.forecast import latest_risk
from drcore.backtest.latest import Latest
from drcore.backtest.orders import Account, share_orders
from drcore.backtest.plan import Plan
from drcore.backtest.policy import GIVEN, Decision
from drcore.backtest.strategy import Strategy
from drcore.checks import listing
from drcore.errors import InfeasibleError, StrategyError
from drcore.notice import Notice
from drcore.problem import CostModel
from drcore.scenarios.base import floored_message

# A target this small is a zero to the solver's tolerance, and closes the position.
_ZERO_WEIGHT = 1e-9
# Twenty weights, each rounded to 0.01%, can sum to this much more than 1.
_TYPED_SUM = 1e-3


@dataclass(frozen=True, eq=False)
class Proposal:
    """Orders, with what explains them.

    Attributes:
        status: "optimal", "local", "least-risk", "given", "in-band" or "held", as in a backtest.
        targets: The weight of each of the strategy's assets.
        positions: By ticker: the price, the trade and its cost, and the shares and the weight
            before and after it.
        after: The account once the orders are filled.
        explanation: `cvar_before` and `cvar_after`, the `contributions` to the latter, the
            forecasts `var_calibrated` and `cvar_calibrated` for the account after the orders, the
            solve's `method`, `objective` and `gap`, and the `binding` constraints.
    """

    status: str
    targets: "pd.Series[float]"
    positions: pd.DataFrame
    after: Account
    explanation: dict[str, Any]
    notices: tuple[Notice, ...]


def propose(
    latest: Latest,
    name: str,
    strategy: Strategy,
    account: Account,
    tickers: pd.Index,
    *,
    is_first_purchase: bool,
    fractional: bool = False,
    min_trade: float = 0.0,
    other_returns: pd.DataFrame | None = None,
) -> Proposal:
    """The orders that take an account to the strategy's targets on the last row.

    Args:
        name: The strategy's, for messages.
        tickers: Of the account's shares and prices. Those that the history lacks are sold.
        other_returns: The returns of those others, without which the present CVaR is unknown.
    """
    plan = latest.plan
    assets, per_year = plan.history.assets, plan.history.periods_per_year
    costs = plan.rules.costs.for_others(assets, tickers).for_assets(tickers, None, per_year)
    held = _weights(plan, account, tickers)
    own = held.reindex(assets, fill_value=0.0)
    try:
        decision = latest.decide(
            strategy, np.array(own, float), is_first_purchase=is_first_purchase
        )
    except StrategyError as error:
        message = f"No orders: {name}, deciding on {plan.history.day(-1)}: {error}"
        raise StrategyError(message) from error.__cause__
    except InfeasibleError as error:
        if plan.rules.on_infeasible == "raise":
            raise InfeasibleError(f"No orders: {name}: {error}") from error.__cause__
        notice = Notice("infeasible", f"{error} The holdings are kept.", strategy=name)
        after = account.after(trades := np.zeros(len(tickers)), costs)
        positions = _positions(account, after, held.reindex(tickers), trades, costs)
        unknown = dict.fromkeys(("cvar_before", "cvar_after", "method", "objective", "gap"))
        return Proposal(
            "held",
            own,
            positions,
            after,
            {**unknown, **_forecast(plan, strategy, held), "binding": [], "contributions": []},
            (notice,),
        )

    targets = pd.Series(decision.targets, assets)
    aims = targets.reindex(tickers, fill_value=0.0)
    # Only the user's own weights can be beyond the limits, and the orders follow them there.
    keeps_limits = all(notice.kind != post_trade.BEYOND_LIMIT for notice in decision.notices)
    # The band never keeps a holding that is not among the strategy's assets.
    if decision.in_band and not account.shares[~tickers.isin(assets)].any():
        status, trades = "in-band", np.zeros(len(tickers))
    else:
        status = decision.status
        trades = share_orders(
            account,
            _to_buy(aims, is_own=strategy.is_own),
            costs,
            bounds=_bounds(decision, tickers),
            fractional=fractional,
            min_trade=min_trade,
            min_position=(decision.mandate.constraints.min_position or 0.0) * keeps_limits,
        )
    after = account.after(trades, costs)
    positions = _positions(account, after, aims, trades, costs)
    reached = _weights(plan, after, tickers)

    eligible = np.array(reached[list(decision.mandate.assets)], float)
    notices = list(post_trade.broken_limits(decision, eligible)) if keeps_limits else []
    notices += () if status == "in-band" else post_trade.missed_targets(positions)
    notices += [*post_trade.short_sales(positions), *_about_window(decision, assets)]
    returns = latest.returns if other_returns is None else latest.returns.join(other_returns)
    explanation = {
        **explain.risks(strategy, decision, returns, held, reached, plan.level, plan.cash),
        **_forecast(plan, strategy, reached),
        "method": decision.solution.method,
        "objective": decision.solution.objective,
        "gap": decision.solution.gap,
        "binding": explain.binding(decision),
    }
    return Proposal(status, targets, positions, after, explanation, tuple(notices))


def _weights(plan: Plan, account: Account, tickers: pd.Index) -> "pd.Series[float]":
    weights = pd.Series(account.weights, tickers)
    if plan.cash is not None:
        weights[plan.history.assets[plan.cash]] = account.cash / account.wealth
    return weights


def _to_buy(aims: "pd.Series[float]", *, is_own: bool) -> Floats:
    """Orders never borrow, so a sum just over 1, as of weights typed to a few digits, buys 1."""
    weights = np.where(aims.abs() < _ZERO_WEIGHT, 0.0, aims)
    total = float(weights.sum())
    return weights / total if is_own and 1.0 < total <= 1.0 + _TYPED_SUM else weights


def _forecast(
    plan: Plan, strategy: Strategy, weights: "pd.Series[float]"
) -> dict[str, float | None]:
    """None if the history does not cover what is held."""
    keys, assets = ("var_calibrated", "cvar_calibrated"), plan.history.assets
    if weights[~weights.index.isin(assets)].any():
        return dict.fromkeys(keys)
    risk = latest_risk(plan, strategy, np.array(weights.reindex(assets, fill_value=0.0), float))
    return dict.fromkeys(keys) if np.isnan(risk.var) else dict(zip(keys, risk, strict=True))


def _bounds(decision: Decision, tickers: pd.Index) -> tuple[Floats, Floats]:
    """Zero for a ticker that the strategy cannot hold. They reach to the user's own weights."""
    lower, upper = decision.mandate.region.lower, decision.mandate.region.upper
    if decision.status == GIVEN:
        lower, upper = np.minimum(lower, decision.weights), np.maximum(upper, decision.weights)
    bounds = pd.DataFrame({"lower": lower, "upper": upper}, decision.mandate.assets)
    lower, upper = bounds.reindex(tickers, fill_value=0.0).to_numpy(dtype=float).T
    return lower, upper


def _positions(
    before: Account, after: Account, targets: "pd.Series[float]", trades: Floats, costs: CostModel
) -> pd.DataFrame:
    columns = {
        "price": before.prices,
        "shares_before": before.shares,
        "trade": trades,
        "shares_after": after.shares,
        "cost": costs.of_trades(trades * before.prices),
        "weight_before": before.weights,
        "target": targets,
        "weight_after": after.weights,
    }
    return pd.DataFrame(columns, targets.index).rename_axis("ticker")


def _about_window(decision: Decision, assets: pd.Index) -> Iterator[Notice]:
    if len(left_out := assets.delete(decision.assets)):
        message = f"Left out, as non-members or for want of a full window: {listing(left_out)}."
        yield Notice("left-out", message)
    for position, bound in decision.waived.items():
        message = f"{assets[position]} cannot be held, so its {bound} is waived."
        yield Notice("bound-waived", message, assets[position])
    if decision.floored:
        yield Notice("floored", floored_message(decision.floored))
    yield from decision.notices
