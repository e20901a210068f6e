"""From an account and the latest window to targets and orders."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from drcore import InfeasibleError, InputError, Notice, Strategy
from drcore.arrays import Floats
from drcore.backtest import Decision
from drcore.backtest.latest import Latest
from drcore.backtest.orders import Account, share_orders
from drcore.checks import listing
from drcore.problem import CostModel
from drcore.problem.mandate import Mandate
from drcore.scenarios.base import floored_message
from flows.data import CASH, Dataset
from flows.data.dataset import to_returns
from flows.pipelines.backtest.steps import rules
from flows.pipelines.rebalance import explain
from flows.pipelines.rebalance import post_trade as cautions
from flows.pipelines.rebalance.account import Opening
from flows.pipelines.rebalance.market import Market, members
from flows.pipelines.rebalance.schedule import live_settings
from flows.store.rebalance import Rebalance
from flows.study import Study

# A target this small is a zero to the solver's tolerance, and closes the position.
_ZERO_WEIGHT = 1e-9


def latest_window(study: Study, dataset: Dataset) -> Latest:
    return Latest(dataset.returns(), rules(study, dataset))


def propose(
    study: Study, dataset: Dataset, latest: Latest, market: Market, opening: Opening
) -> Rebalance:
    prices = market.last_prices(opening.shares, members(study, dataset), paper=opening.is_paper)
    before = _account(opening, prices)
    notices = [*opening.notices, *market.notices]
    held = _weights(study, before, prices.index)
    own = held.reindex(dataset.assets, fill_value=0.0)
    decision = _decide(study, latest, own, opening.is_new, notices)
    status = _status(decision, has_others=not set(opening.shares) <= set(dataset.assets))
    targets = own if decision is None else pd.Series(decision.targets, own.index)

    costs = latest.plan.rules.costs.for_assets(prices.index)
    aims = (held if decision is None else targets).reindex(prices.index, fill_value=0.0)
    trades = np.zeros(len(prices))
    mandate = Mandate.resolve(_strategy(study).constraints, pd.Index(dataset.assets))
    if status not in ("held", "in-band"):
        trades = _trades(study, mandate, before, aims, costs)
    after = before.after(trades, costs)
    positions = _positions(before, after, aims, trades, costs)
    reached = _weights(study, after, prices.index)
    facts = {
        "date": market.day,
        "strategy": live_settings(study).strategy,
        "paper": opening.is_paper,
        "status": status,
        "wealth": before.wealth,
        "cash_before": before.cash,
        "cash_after": after.cash,
        "cost": float(positions["cost"].sum()),
        "level": study.backtest.level,
        "horizon": _strategy(study).horizon,
        "scenarios": _strategy(study).describe_scenarios(),
        **_explain(study, dataset, market, mandate, decision, held, reached),
    }
    if decision is not None:
        notices += _recheck(study, mandate, decision, held, reached, opening.is_new)
        notices += () if status == "in-band" else cautions.missed_targets(positions)
        notices += [*cautions.short_sales(positions), *_about_window(decision, own.index)]
    return Rebalance(facts, positions, targets, opening.record, tuple(notices))


def _strategy(study: Study) -> Strategy:
    return study.strategies[str(live_settings(study).strategy)]


def _account(opening: Opening, prices: "pd.Series[float]") -> Account:
    shares = pd.Series(opening.shares, dtype=float).reindex(prices.index, fill_value=0.0)
    account = Account(np.array(shares, float), np.array(prices, float), opening.cash)
    if not account.wealth > 0.0:
        others = [n.asset for n in opening.notices if n.kind == "other-holding" and n.asset]
        uncounted = f" Not among the study's assets: {listing(others)}." if others else ""
        raise InputError(
            f"The account is worth {account.wealth:,.2f}, so there is nothing to invest. "
            f"Check live.cash and live.holdings.{uncounted}"
        )
    return account


def _trades(
    study: Study, mandate: Mandate, account: Account, targets: "pd.Series[float]", costs: CostModel
) -> Floats:
    live, region = live_settings(study), mandate.region
    lower, upper = (
        np.array(pd.Series(bound, mandate.assets).reindex(targets.index, fill_value=0.0), float)
        for bound in (region.lower, region.upper)
    )
    return share_orders(
        account,
        np.where(targets.abs() < _ZERO_WEIGHT, 0.0, targets),
        costs,
        bounds=(lower, upper),
        fractional=live.fractional,
        min_trade=live.min_trade,
    )


def _recheck(
    study: Study,
    mandate: Mandate,
    decision: Decision,
    before: "pd.Series[float]",
    after: "pd.Series[float]",
    is_first_purchase: bool,
) -> Iterator[Notice]:
    """Every limit, on the weights that the orders reach rather than on the targets."""
    eligible, limits = mandate.subset(decision.assets), mandate.constraints
    yield from cautions.broken_limits(eligible, after)
    weights = np.array(after[list(eligible.assets)], float)
    yield from cautions.broken_risk_limits(limits, decision.scenarios, weights)
    if not is_first_purchase:
        changes = (after - before).filter(mandate.assets)
        securities = changes.drop(CASH) if study.data.cash else changes
        yield from cautions.broken_turnover(limits, np.array(securities, float))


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


def _weights(study: Study, account: Account, tickers: pd.Index) -> "pd.Series[float]":
    weights = pd.Series(account.weights, tickers)
    if study.data.cash:
        weights[CASH] = account.cash / account.wealth
    return weights


def _decide(
    study: Study, latest: Latest, held: "pd.Series[float]", is_new: bool, notices: list[Notice]
) -> Decision | None:
    """None if the holdings are kept because no portfolio meets the constraints."""
    name = live_settings(study).strategy
    try:
        return latest.decide(_strategy(study), np.array(held, float), is_first_purchase=is_new)
    except InfeasibleError as error:
        if study.backtest.on_infeasible == "raise":
            raise InfeasibleError(f"No orders: {name}: {error}") from None
        notices.append(Notice("infeasible", f"{error} The holdings are kept.", strategy=name))
        return None


def _status(decision: Decision | None, *, has_others: bool) -> str:
    """In the words of a backtest's solves. No band keeps a holding that is to be sold."""
    if decision is None:
        return "held"
    if decision.in_band and not has_others:
        return "in-band"
    return "optimal" if decision.solution.proven_global else "local"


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


def _explain(
    study: Study,
    dataset: Dataset,
    market: Market,
    mandate: Mandate,
    decision: Decision | None,
    before: "pd.Series[float]",
    after: "pd.Series[float]",
) -> dict[str, Any]:
    if decision is None:
        unknown = ("cvar_before", "cvar_after", "method", "objective", "gap")
        return {**dict.fromkeys(unknown), "binding": []}
    returns = dataset.returns()
    others = market.panel.table[before.index.difference(returns.columns)]
    returns = returns.join(to_returns(others.reindex(dataset.table.index), "prices"))
    strategy = _strategy(study)
    cash = dataset.assets.index(CASH) if study.data.cash else None
    risks = explain.cvars(strategy, decision, returns, [before, after], study.backtest.level, cash)
    return {
        "cvar_before": risks[0],
        "cvar_after": risks[1],
        "method": decision.solution.method,
        "objective": decision.solution.objective,
        "gap": decision.solution.gap,
        "binding": explain.binding(mandate, decision),
    }
