"""How a backtest was run, in the plain values that a report states."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from drcore.backtest import BacktestResult
from drcore.checks import to_settings
from drcore.models import FixedMix
from drcore.notice import Notice
from drcore.problem import Constraints
from drcore.text import counted, joined, percent

_COPIED = ("window", "rebalance", "costs", "band", "on_infeasible")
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
    costs: Mapping[str, Any]  # the fields of `Costs`
    risk_free: str  # such as "2%", or "from ^IRX"
    band: float
    on_infeasible: str
    has_cash: bool
    has_universe: bool
    benchmark: str | None  # the ticker of one that is bought and held beside the strategies
    baselines: Sequence[str]
    constraints: Mapping[str, Mapping[str, Any]]  # by strategy, where any apply
    scenarios: Mapping[str, str]  # by strategy, as a phrase
    relative: Sequence[str]  # the strategies whose objective is relative to the benchmark
    fixed_mixes: Sequence[str]
    given: Sequence[str] = ()  # the strategies whose weights are the user's own
    compare_with: str | None  # the opponent in the headline, if one was named

    @classmethod
    def of(cls, result: BacktestResult, compare_with: str | None = None) -> Self:
        """A column of the result that has no inputs is a baseline, as a study's benchmark is."""
        _, returns, rules = next(iter(result.inputs.values()))
        strategies = {name: inputs.strategy for name, inputs in result.inputs.items()}
        own = [name for name, each in strategies.items() if not each.is_baseline]
        fixed = [name for name, each in strategies.items() if isinstance(each.model, FixedMix)]
        rate = rules.risk_free
        return cls(
            **{key: to_settings(getattr(rules, key)) for key in _COPIED},
            assets=returns.shape[1],
            lag=result.lag,
            level=result.level,
            periods_per_year=result.periods_per_year,
            risk_free="by date" if isinstance(rate, pd.Series) else percent(rate),
            has_cash=rules.cash is not None,
            has_universe=rules.universe is not None,
            benchmark=None,
            baselines=[name for name in result.returns.columns if name not in own],
            constraints={
                name: to_settings(strategy.constraints or rules.constraints or Constraints())
                for name, (strategy, _, rules) in result.inputs.items()
                if name not in fixed
            },
            scenarios={name: each.describe_scenarios() for name, each in strategies.items()},
            relative=[name for name, each in strategies.items() if each.relative],
            fixed_mixes=fixed,
            given=[name for name, each in strategies.items() if each.is_own],
            compare_with=compare_with,
        )

    @property
    def period(self) -> str:
        """A row's length in a word."""
        per_year = self.periods_per_year
        known = (word for count, word in _PERIODS.items() if count == per_year)
        return "trading day" if per_year in _TRADING_DAYS else next(known, "period")

    def span(self, horizon: int) -> str:
        return counted(int(horizon), self.period)

    def tail(self, horizon: int) -> str:
        """Such as "the worst 5% of trading days"."""
        unit = f"{self.period}s" if horizon == 1 else f"spans of {self.span(horizon)}"
        return f"the worst {percent(1.0 - self.level)} of {unit}"


def differing_rules(result: BacktestResult) -> Iterator[Notice]:
    """Results that were combined may have run under other rules than the setup states."""
    (first, stated), *others = ((name, inputs.rules) for name, inputs in result.inputs.items())
    for name, rules in others:
        keys = [
            k for k in _COPIED if to_settings(getattr(rules, k)) != to_settings(getattr(stated, k))
        ]
        if keys:
            message = f"The rules stated are those of {first}. {name} differs in {joined(keys)}."
            yield Notice("other-rules", message, strategy=name)
