"""The rules of a backtest, which a sweep's trials and a live rebalance follow too."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, field

import pandas as pd

from drcore.problem import Constraints, Costs


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules:
    """The keywords of `walk_forward`, which describes them. `Plan` checks them against the data."""

    window: int | str = 756
    min_window: int | None = None
    rebalance: str | int = "monthly"
    lag: int | None = None
    start: str | datetime.date | None = None
    constraints: Constraints | None = None
    costs: Costs = field(default_factory=Costs)
    cost_aware: bool = False
    band: float = 0.0
    universe: pd.DataFrame | None = None
    tradable: pd.DataFrame | None = None
    risk_free: "float | pd.Series[float]" = 0.0
    cash: Hashable | None = None
    benchmark: "pd.Series[float] | None" = None
    periods_per_year: float | None = None
    level: float = 0.95
    on_infeasible: str = "raise"
