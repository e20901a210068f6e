"""What a backtest returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest.contributions import Contribution, cvar_contributions
from drcore.backtest.ledger import Trade
from drcore.backtest.rules import Rules
from drcore.backtest.simulation import DecisionRecord, Simulation
from drcore.backtest.strategy import Strategy
from drcore.calendar import mixed_frequencies
from drcore.errors import InputError
from drcore.notice import Notice
from drcore.stats import performance

_TYPES = {"strategy": "str", "kind": "str", "name": "str", "weight": "float64", "cvar": "float64"}


class Inputs(NamedTuple):
    """What one strategy's backtest was given."""

    strategy: Strategy
    returns: pd.DataFrame
    rules: Rules


@dataclass(frozen=True, eq=False)
class BacktestResult:
    """Out-of-sample results. All strategies cover the same dates.

    Attributes:
        returns: Dates by strategies, net of costs.
        weights: Targets by decision date; `weights[strategy]` has a column for each asset.
        trades: Value bought (+) or sold (-) by trade date, as a share of the wealth before the
            trade; `trades[strategy]` has a column for each asset.
        solves: A row for each decision: how it was solved, what it expected and what it traded.
        metrics: Strategies by metrics.
        notices: Assets left out or sold, bounds waived, and dates on which the holdings were kept.
        risk_free: The return of cash on each date.
        level: The level of the VaR and CVaR figures.
        costs: Dates by strategies, like `returns`: the cost of the trades that opened each period,
            as a share of the wealth before them. Forced sales count.
        order_fees: The part of `costs` that is fees for each order.
        financing: Short fees and the borrowing spread of each period, as a share of the wealth
            that opened it. The metric `costs_paid` sums these and `costs`.
        traded: Like `costs`, the value of the securities bought and sold. Cash is not a security.
        turnover: Half of `traded`, without the first purchase.
        contributions: The parts of each strategy's CVaR at its last decision that was solved.
        matched: The same tables for the matched baselines, each under its strategy's name. None
            if there are none.
        inputs: By strategy, what `drcore.evaluate` needs beside these tables.
    """

    returns: pd.DataFrame
    weights: pd.DataFrame
    trades: pd.DataFrame
    solves: pd.DataFrame
    metrics: pd.DataFrame
    notices: tuple[Notice, ...]
    risk_free: "pd.Series[float]"
    periods_per_year: float
    lag: int
    level: float
    costs: pd.DataFrame = field(default_factory=pd.DataFrame)
    traded: pd.DataFrame = field(default_factory=pd.DataFrame)
    turnover: pd.DataFrame = field(default_factory=pd.DataFrame)
    order_fees: pd.DataFrame = field(default_factory=pd.DataFrame)
    financing: pd.DataFrame = field(default_factory=pd.DataFrame)
    contributions: pd.DataFrame = field(default_factory=pd.DataFrame)
    matched: "BacktestResult | None" = field(default=None, repr=False)
    inputs: Mapping[str, Inputs] = field(default_factory=dict, repr=False)

    @staticmethod
    def combine(results: Sequence["BacktestResult"]) -> "BacktestResult":
        """Join the results of different strategies over the same dates."""
        names = [name for result in results for name in result.returns.columns]
        if not names or len(set(names)) < len(names):
            raise InputError(f"results: expected strategies with different names, got {names}.")
        first, *others = results
        if not others:
            return first
        if not all(other.returns.index.equals(first.returns.index) for other in others):
            raise InputError("results: they do not cover the same dates.")
        if not all(_terms(other) == _terms(first) for other in others):
            raise InputError("results: they differ in lag, level, risk_free or periods_per_year.")
        matched = [result.matched for result in results if result.matched is not None]
        return replace(
            first,
            matched=BacktestResult.combine(matched) if matched else None,
            inputs={name: each for result in results for name, each in result.inputs.items()},
            returns=pd.concat([result.returns for result in results], axis=1),
            weights=pd.concat([result.weights for result in results], axis=1),
            trades=pd.concat([result.trades for result in results], axis=1, sort=True).fillna(0.0),
            solves=pd.concat([result.solves for result in results], ignore_index=True),
            metrics=pd.concat([result.metrics for result in results]),
            costs=pd.concat([result.costs for result in results], axis=1),
            traded=pd.concat([result.traded for result in results], axis=1),
            turnover=pd.concat([result.turnover for result in results], axis=1),
            order_fees=pd.concat([result.order_fees for result in results], axis=1),
            financing=pd.concat([result.financing for result in results], axis=1),
            contributions=pd.concat([each.contributions for each in results], ignore_index=True),
            notices=tuple(dict.fromkeys(note for result in results for note in result.notices)),
        )


def _terms(result: BacktestResult) -> tuple[object, ...]:
    return result.lag, result.level, result.periods_per_year, result.risk_free.tolist()


def result_of(simulation: Simulation) -> BacktestResult:
    """The tables of a finished simulation."""
    plan, name = simulation.plan, simulation.name
    history, first = plan.history, plan.first_return_row
    dates = history.dates.rename("date")
    decided = dates.take(plan.rows)
    columns = pd.MultiIndex.from_product([[name], history.assets], names=["strategy", "asset"])
    earned = simulation.ledger.earned[first:]
    trade_rows, bought = _trades_by_row(simulation)
    risk_free = simulation.market.risk_free[first:]
    costs, order_fees, traded, turnover = _trading_by_period(simulation)
    financing = simulation.ledger.financing[first:]
    per_year = history.periods_per_year_from(first)
    metrics = performance(earned, per_year, risk_free, plan.level)
    years = len(earned) / per_year
    paid = float(costs.sum() + financing.sum())
    metrics |= {"turnover": float(turnover.sum()) / years, "costs_paid": paid}
    solves = {"strategy": name, "date": decided, "trade_date": dates.take(plan.rows + plan.lag)}
    for column in fields(DecisionRecord):
        solves[column.name] = np.array(list(map(attrgetter(column.name), simulation.solves)))
    return BacktestResult(
        returns=pd.DataFrame({name: earned}, dates[first:]),
        weights=pd.DataFrame(np.array(simulation.targets), decided, columns, copy=False),
        trades=pd.DataFrame(bought, dates.take(trade_rows), columns, copy=False),
        solves=pd.DataFrame(solves, copy=False),
        metrics=pd.DataFrame(
            np.array([list(metrics.values())]), pd.Index([name], name="strategy"), list(metrics)
        ),
        notices=(*mixed_frequencies(history.dates), *simulation.notices),
        risk_free=pd.Series(risk_free, dates[first:], name="risk_free"),
        periods_per_year=per_year,
        lag=plan.lag,
        level=plan.level,
        costs=pd.DataFrame({name: costs}, dates[first:]),
        traded=pd.DataFrame({name: traded}, dates[first:]),
        turnover=pd.DataFrame({name: turnover}, dates[first:]),
        order_fees=pd.DataFrame({name: order_fees}, dates[first:]),
        financing=pd.DataFrame({name: financing}, dates[first:]),
        contributions=_contributions(simulation),
    )


def _contributions(simulation: Simulation) -> pd.DataFrame:
    plan, rows = simulation.plan, []
    if simulation.last is not None:
        row, last = simulation.last
        assets, limits = last.mandate.assets, last.mandate.constraints
        parts = cvar_contributions(last.scenarios, assets, last.weights, plan.level, limits)
        rows = [(simulation.name, plan.history.dates[row], *part) for part in parts]
    table = pd.DataFrame(rows, columns=["strategy", "date", *Contribution._fields])
    return table if rows else table.astype({"date": plan.history.dates.dtype, **_TYPES})


def _trades_by_row(simulation: Simulation) -> tuple[list[int], Floats]:
    by_row: dict[int, Floats] = {}
    for trade in simulation.ledger.trades:
        by_row[trade.row] = (
            by_row[trade.row] + trade.bought if trade.row in by_row else trade.bought
        )
    assets = len(simulation.plan.history.assets)
    return list(by_row), np.array(list(by_row.values())).reshape(len(by_row), assets)


def _trading_by_period(simulation: Simulation) -> tuple[Floats, Floats, Floats, Floats]:
    """Costs, their order fees, the value traded, and turnover without the first purchase."""
    plan, trades = simulation.plan, simulation.ledger.trades
    first = plan.first_return_row

    def summed(chosen: Iterable[Trade], figure: str) -> Floats:
        totals = np.zeros(len(plan.history.dates) - first)
        for trade in chosen:  # a trade at one close opens the period that ends at the next
            totals[trade.row + 1 - first] += getattr(trade, figure)
        return totals

    later = [trade for trade in trades if trade.forced]
    for order, _ in simulation.orders:
        later += () if order.is_first_purchase else order.trades
    costs, fees = summed(trades, "cost"), summed(trades, "order_fees")
    return costs, fees, 2.0 * summed(trades, "turnover"), summed(later, "turnover")
