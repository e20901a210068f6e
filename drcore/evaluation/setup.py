"""How a backtest was run, in the plain values that a report states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from drcore.text import counted

_PERIODS = {365: "day", 52: "week", 12: "month", 4: "quarter", 1: "year"}
_TRADING_DAYS = range(190, 320)  # in a year of four-day to six-day weeks


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The rules without their data, so that a stored run can restore them."""

    assets: int
    window: int | str
    rebalance: int | str
    lag: int
    level: float
    periods_per_year: float
    cost_bps: float
    risk_free: str  # such as "2%", or "from ^IRX"
    band: float
    on_infeasible: str
    has_cash: bool
    has_universe: bool
    benchmark: str | None  # its ticker
    baselines: Sequence[str]
    constraints: Mapping[str, Mapping[str, Any]]  # by strategy; the benchmark is none
    scenarios: Mapping[str, str]  # by strategy, as a phrase
    costs: Mapping[str, Any] = field(default_factory=dict)  # the fields of `Costs`, if given
    relative: Sequence[str] = ()  # the strategies that are
    fixed_mixes: Sequence[str] = ()

    @property
    def period(self) -> str:
        """A row's length in a word."""
        per_year = self.periods_per_year
        known = (word for count, word in _PERIODS.items() if count == per_year)
        return "trading day" if per_year in _TRADING_DAYS else next(known, "period")

    def span(self, horizon: int) -> str:
        return counted(int(horizon), self.period)
