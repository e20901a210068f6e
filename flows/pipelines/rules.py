"""From a study and its data to the rules that a backtest, a sweep and a rebalance all follow."""

from dataclasses import fields

import pandas as pd

from drcore import Costs
from drcore.backtest import Rules
from flows.data import CASH, Dataset
from flows.study import Study


def rules(study: Study, dataset: Dataset) -> Rules:
    """A key of `[backtest]` goes to the field of the same name, unless it is replaced here."""
    keys = study.backtest.model_dump(include={field.name for field in fields(Rules)})
    keys.update(
        costs=Costs(study.backtest.cost_bps),
        risk_free=dataset.risk_free,
        universe=dataset.universe,
        cash=CASH if study.data.cash else None,
        tradable=has_real_price(dataset)[list(dataset.assets)],
    )
    return Rules(**keys)


def has_real_price(dataset: Dataset) -> pd.DataFrame:
    """By date and asset: False where a price was filled in or is missing.

    In a table of returns a gap counts as real, so that the holding is sold there. Only prices
    show the move across a gap.
    """
    real = ~dataset.filled
    return real & dataset.all_returns.notna() if dataset.kind == "prices" else real
