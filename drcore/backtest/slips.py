"""Settings and data that a backtest can use as given, but that are seldom meant."""

from collections.abc import Iterable, Iterator
from dataclasses import fields

import numpy as np
import pandas as pd

from drcore import calendar, checks
from drcore.arrays import Floats
from drcore.backtest.history import History
from drcore.backtest.plan import Plan
from drcore.backtest.strategy import Strategy, generator_of, views_of
from drcore.calendar import as_local
from drcore.models import FixedMix
from drcore.notice import Notice
from drcore.problem import Constraints
from drcore.problem.benchmark import UNUSED, needing_benchmark
from drcore.problem.slips import idle_gross_limit
from drcore.scenarios.expected import ExpectedReturns, annual_looking
from drcore.scenarios.stress import checked_stresses

_KIND = "likely-slip"
# Few currencies have paid more in a year, while a daily Series of 0.1% yields already does.
_HIGH_RATE = 0.25
# A cash column that is this far from the risk-free rate, per year, is not that rate rounded.
_OTHER_RATE = 0.002
_LIMITS = tuple(field.name for field in fields(Constraints) if field.name != "b")


def in_plan(plan: Plan) -> Iterator[Notice]:
    """Slips that concern every strategy."""
    history, rates = plan.history, plan.risk_free
    messages = (
        _rebalance_finer_than_rows(history, plan.rules.rebalance),
        _yields_as_returns(history, rates),
        _benchmark_between_rows(history, plan.rules.benchmark),
        None if plan.cash is None else _cash_at_another_rate(history, rates, plan.cash),
    )
    return (Notice(_KIND, message) for message in messages if message)


def in_strategy(plan: Plan, name: str | None, strategy: Strategy, row: int) -> Iterator[Notice]:
    """Slips of one strategy, whose first decision is on `row`."""
    shared = plan.rules.constraints
    if not isinstance(strategy.model, FixedMix):
        yield from _in_constraints(name, strategy.constraints, shared)
    yield from _in_stresses(name, strategy, plan.history, plan.cash)
    yield from _in_means(name, strategy, plan.history, plan.cash)
    budget = (strategy.constraints or shared or Constraints()).budget
    if (plan.cash is not None or budget != 1.0) and np.isnan(plan.known_rates[row]):
        message = (
            f"risk_free: it has no return up to {plan.history.day(row)}, so that decision expects "
            "cash to earn nothing. Start the rates earlier."
        )
        yield Notice(_KIND, message)


def warn_of_unused_benchmark(strategies: Iterable[Strategy], shared: Constraints | None) -> None:
    """For a benchmark that no strategy invests against."""
    if not any(needing_benchmark(each.relative, each.constraints or shared) for each in strategies):
        checks.warn(UNUSED)


def _in_constraints(
    name: str | None, own: Constraints | None, shared: Constraints | None
) -> Iterator[Notice]:
    """Slips in the limits of one strategy."""
    prefix, used = "" if name is None else f"{name}: ", own or shared
    if isinstance(used, Constraints) and used.budget == 0.0:
        message = (
            f"{prefix}constraints.budget is 0, so the weights sum to zero, and a model that "
            "minimises risk holds nothing. For any sum, write None, or false in a study."
        )
        yield Notice(_KIND, message, strategy=name)
    if isinstance(used, Constraints) and (slip := idle_gross_limit(used)):
        yield Notice(_KIND, prefix + slip, strategy=name)
    if own is None or not isinstance(shared, Constraints):
        return
    if lost := [key for key in _LIMITS if _is_default(own, key) and not _is_default(shared, key)]:
        message = (
            f"{prefix}its own constraints replace the shared ones whole, so it is not held to the "
            f"shared {checks.listing(lost)}. To keep them, use dataclasses.replace(shared, ...)."
        )
        yield Notice(_KIND, message, strategy=name)


def _in_stresses(
    name: str | None, strategy: Strategy, history: History, cash: int | None
) -> Iterator[Notice]:
    """Stress scenarios that give the cash a return which it will not have."""
    if cash is None:
        return
    asset = history.assets[cash]
    for label, stress in checked_stresses(generator_of(strategy).stress).items():
        if given := stress.returns.get(asset):
            message = (
                f"scenarios.stress.{label}: {asset} earns the risk-free rate in every scenario, "
                f"so its return of {given:g} is not used. Leave it out."
            )
            yield Notice(_KIND, message, strategy=name)


def _in_means(
    name: str | None, strategy: Strategy, history: History, cash: int | None
) -> Iterator[Notice]:
    """Expected returns and views that look annual, or that are given for the cash."""
    stated, assets = {}, history.assets
    if (given := strategy.expected_returns) is not None:
        stated["expected_returns"] = ExpectedReturns(given, assets, cash).typical()
        if cash is not None and assets[cash] in given:
            message = (
                f"expected_returns: {assets[cash]} earns the risk-free rate in every scenario, "
                "so its expected return is not used. Leave it out."
            )
            yield Notice(_KIND, message, strategy=name)
    if (views := views_of(strategy)) is not None:
        stated["views.means"] = views.stated_means()
    for where, means in stated.items():
        if slip := annual_looking(where, means, history.returns, assets, strategy.horizon):
            yield Notice(_KIND, slip if name is None else f"{name}: {slip}", strategy=name)


def _is_default(constraints: Constraints, key: str) -> bool:
    value, default = getattr(constraints, key), getattr(Constraints, key)
    return value is default or (isinstance(value, int | float) and value == default)


def _rebalance_finer_than_rows(history: History, rebalance: str | int) -> str | None:
    rows, finest_first = calendar.frequency(history.dates), list(calendar.PERIODS)
    if rows is None or rebalance not in finest_first[: finest_first.index(rows)]:
        return None
    return (
        f'rebalance: "{rebalance}" is more often than the data has rows, so the portfolio is '
        f'rebalanced {rows}. Write "{rows}" for that, or use more frequent data.'
    )


def _benchmark_between_rows(history: History, benchmark: "pd.Series[float] | None") -> str | None:
    if benchmark is None:
        return None
    dates = as_local(benchmark.index)[benchmark.fillna(0.0).to_numpy() != 0.0]
    between = dates[(dates > history.dates[0]) & (dates < history.dates[-1])]
    if not len(unused := between.difference(history.dates)):
        return None
    return (
        f"benchmark: its returns on {checks.listing(unused)} are not used, since the assets have "
        "no row there. If their next row spans those dates, compound the benchmark likewise."
    )


def _yields_as_returns(history: History, rates: Floats) -> str | None:
    known = pd.Series(rates).dropna()
    if known.empty:
        return None
    year = min(max(round(history.periods_per_year), 1), len(known))
    typical = float(known.rolling(year).mean().max())
    if (annual := typical * history.periods_per_year) <= _HIGH_RATE:
        return None
    return (
        f"risk_free: a return of {typical:.4g} in each row is {annual:.0%} a year, before "
        "compounding. A Series holds the return of each row: if these are annual yields, pass "
        f"(1 + yields) ** (1 / {history.periods_per_year:.0f}) - 1."
    )


def _cash_at_another_rate(history: History, rates: Floats, cash: int) -> str | None:
    excess = pd.Series(history.returns[:, cash] - rates).mean() * history.periods_per_year
    if not abs(excess) > _OTHER_RATE:
        return None
    return (
        f"cash: {history.assets[cash]} earns risk_free, and not the returns in its column, which "
        f"differ from it by {excess:+.2%} a year. To use those, pass them as risk_free."
    )
