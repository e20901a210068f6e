"""From a study and its data to the rules that a backtest, a sweep and a rebalance all follow."""

from collections.abc import Mapping
from dataclasses import fields, replace

import pandas as pd

from drcore import Costs, Strategy
from drcore.backtest import Rules, as_model
from flows.data import CASH, Dataset
from flows.data.groups import with_members
from flows.study import Study


def rules(study: Study, dataset: Dataset) -> Rules:
    """A key of `[backtest]` goes to the field of the same name, unless it is replaced here."""
    keys = study.backtest.model_dump(include={field.name for field in fields(Rules)})
    keys.update(
        costs=_costs(study, dataset),
        benchmark=dataset.all_returns[ticker] if (ticker := study.backtest.benchmark) else None,
        risk_free=dataset.risk_free,
        universe=dataset.universe,
        cash=CASH if study.data.cash else None,
        tradable=has_real_price(dataset)[list(dataset.assets)],
    )
    return Rules(**keys)


def strategy_of(study: Study, dataset: Dataset, name: str) -> Strategy:
    """A strategy of the study, with what files hold: its table of weights, its groups' members."""
    strategy = study.strategies[name]
    if name in dataset.weights:
        strategy = replace(strategy, model=as_model(dataset.weights[name], f"strategies.{name}"))
    return with_members(strategy, dataset.groups or {})


def _costs(study: Study, dataset: Dataset) -> Costs:
    """The benchmark may have a cost of its own, though it is not among the assets."""
    costs, ticker = study.costs, study.backtest.benchmark
    if ticker in dataset.assets or not isinstance(costs.bps, Mapping):
        return costs
    return replace(costs, bps={name: bps for name, bps in costs.bps.items() if name != ticker})


def has_real_price(dataset: Dataset) -> pd.DataFrame:
    """By date and asset: False where a price was filled in or is missing.

    In a table of returns a gap counts as real, so that the holding is sold there. Only prices
    show the move across a gap.
    """
    real = ~dataset.filled
    return real & dataset.all_returns.notna() if dataset.kind == "prices" else real
