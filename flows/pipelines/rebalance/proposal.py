"""The library's order proposal for a study's account, as a run stores it."""

import numpy as np
import pandas as pd

from drcore import InputError
from drcore.backtest import Account, Latest, propose
from drcore.checks import listing
from flows.data import Dataset
from flows.data.dataset import to_returns
from flows.pipelines.rebalance.account import Opening
from flows.pipelines.rebalance.market import Pricing, members
from flows.pipelines.rebalance.schedule import live_settings
from flows.pipelines.rules import strategy_of
from flows.store.rebalance import Rebalance
from flows.study import Study


def propose_orders(
    study: Study, dataset: Dataset, latest: Latest, market: Pricing, opening: Opening
) -> Rebalance:
    live = live_settings(study)
    name = str(live.strategy)
    strategy = strategy_of(study, dataset, name)
    prices = market.last_prices(opening.shares, members(study, dataset), paper=opening.is_paper)
    account = _account(opening, prices)
    others = market.panel.table[prices.index.difference(latest.returns.columns)]
    proposal = propose(
        latest,
        name,
        strategy,
        account,
        prices.index,
        is_first_purchase=opening.is_new,
        fractional=live.fractional,
        min_trade=live.min_trade,
        other_returns=to_returns(others.reindex(dataset.table.index), "prices"),
    )
    facts = {
        "date": market.day,
        "strategy": name,
        "model": strategy.model.name,
        "paper": opening.is_paper,
        "status": proposal.status,
        "wealth": account.wealth,
        "cash_before": account.cash,
        "cash_after": proposal.after.cash,
        "cost": float(proposal.positions["cost"].sum()),
        "level": study.backtest.level,
        "horizon": strategy.horizon,
        "scenarios": strategy.describe_scenarios(),
        **proposal.explanation,
    }
    notices = (*opening.notices, *market.notices, *proposal.notices)
    return Rebalance(facts, proposal.positions, proposal.targets, opening.record, notices)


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
