"""The walk-forward backtest."""

import datetime
import itertools
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from drcore import checks
from drcore.backtest import slips
from drcore.backtest.market import Market
from drcore.backtest.matched import MatchedPair
from drcore.backtest.own.estimator import Estimator
from drcore.backtest.own.kinds import as_model
from drcore.backtest.own.model import Rule
from drcore.backtest.plan import Plan
from drcore.backtest.policy import SHORT_WINDOW
from drcore.backtest.result import BacktestResult, Inputs, result_of
from drcore.backtest.rules import Rules
from drcore.backtest.simulation import Simulation
from drcore.backtest.strategy import Strategy
from drcore.backtest.threads import one_blas_thread, run_all, stop_if_asked, threads_for
from drcore.errors import InputError
from drcore.problem import Constraints, Model
from drcore.problem.constraints import PerAsset
from drcore.problem.costs import Costs, costs_from

AnyStrategy = Model | Strategy | Rule | Estimator | pd.DataFrame


def walk_forward(
    returns: pd.DataFrame,
    strategies: Mapping[str, AnyStrategy],
    *,
    window: int | str = 756,
    rebalance: str | int = "monthly",
    lag: int | None = None,
    cost_bps: PerAsset = 0.0,
    constraints: Constraints | None = None,
    cost_aware: bool = False,
    band: float = 0.0,
    universe: pd.DataFrame | None = None,
    start: str | datetime.date | None = None,
    min_window: int | None = None,
    risk_free: "float | pd.Series[float]" = 0.0,
    periods_per_year: float | None = None,
    level: float = 0.95,
    on_infeasible: str = "raise",
    progress: Callable[[int, int], None] | None = None,
    cash: Hashable | None = None,
    tradable: pd.DataFrame | None = None,
    costs: Costs | None = None,
    benchmark: "pd.Series[float] | None" = None,
    matched: bool = False,
) -> BacktestResult:
    """Backtest strategies out of sample.

    A decision at the close of row t sees returns up to and including t. It trades at the close of
    row t + lag, and first earns row t + lag + 1. Holdings drift between trades.

    Over large windows the strategies run in threads, with the same results. BLAS is held to one
    thread meanwhile.

    Args:
        returns: Simple, decimal returns by date and asset; NaN where an asset has none. An asset
            can be held while it has a full window. If its returns stop, it is sold at its last
            price.
        strategies: Models or strategies, by name. Your own may be a function `f(window, holdings)`
            that returns weights, an object with `fit(window)` and then `weights_`, or a DataFrame
            of weights by date. They are checked against the constraints, and used as given.
        window: The rows that each decision sees, or "expanding" for all rows so far. An asset
            that lists late joins an expanding window once it has `min_window` returns in a row,
            and the window is then the rows that all its assets share.
        rebalance: "daily", "weekly", "monthly", "quarterly", "yearly", or a number of rows.
        lag: Rows from decision to trade. By default 1 for daily data, and otherwise 0.
        cost_bps: The cost of trading, in basis points of the value traded: one number, or by asset.
        constraints: For every strategy that has none of its own. The two are never merged.
        cost_aware: Whether objectives weigh that cost, spread over the rows between rebalances,
            with short fees and the borrowing spread, but no fee for each order. A scenario that
            spans several rows bears the share of that many.
        band: Nothing is traded at a decision that finds every weight, and the cash, this close to
            its target.
        universe: True where an asset is a member, by date and asset; a row holds until the next.
            A decision holds only the members of its date.
        start: No decision is made before this date.
        min_window: The rows before an expanding window's first decision. By default three years.
        risk_free: An annual rate, or a Series of returns by date. Cash earns it and borrowing
            pays it. In a decision's scenarios it is the last rate known on that date.
        periods_per_year: By default found from the dates, to agree with the time elapsed.
        level: The level of the reported VaR and CVaR.
        on_infeasible: "raise", or "hold" to keep the holdings and record that.
        progress: Called with the decisions made so far and their total. Calls never overlap, but
            may come from those threads.
        cash: The name of a column that stands for the account's cash, so that limits can apply
            to it. It earns `risk_free`, costs nothing to trade, and is no part of turnover.
        tradable: False where a price was filled in or the asset was halted, by date and asset.
            A trade in it then waits for its next real price.
        costs: The long form of `cost_bps`, with fees for orders, short positions and borrowing.
        benchmark: Returns by date, for strategies that are `relative` or have a
            `max_tracking_cvar`. It needs a return on every row of their windows.
        matched: Whether each strategy that is not itself a baseline gets its matched baseline: the
            least variance for at least its expected return, in the same scenarios and under the
            same constraints and costs. Their tables are the result's `matched`.
    """
    rules = Rules(
        window=window,
        min_window=min_window,
        rebalance=rebalance,
        lag=lag,
        start=start,
        constraints=constraints,
        costs=costs_from(costs, cost_bps),
        cost_aware=cost_aware,
        band=band,
        universe=universe,
        tradable=tradable,
        risk_free=risk_free,
        cash=cash,
        benchmark=benchmark,
        periods_per_year=periods_per_year,
        level=level,
        on_infeasible=on_infeasible,
    )
    if benchmark is not None:
        slips.warn_of_unused_benchmark(_checked(strategies).values(), constraints)
    return run_backtest(returns, strategies, rules, progress, matched=matched)


def run_backtest(
    returns: pd.DataFrame,
    strategies: Mapping[str, AnyStrategy],
    rules: Rules,
    progress: Callable[[int, int], None] | None = None,
    *,
    matched: bool = False,
) -> BacktestResult:
    """`walk_forward`, with its keywords as one object."""
    plan = Plan(returns, rules)
    market = Market.of(plan)
    simulations, notices = [], [*slips.in_plan(plan)]
    checked = _checked(strategies)
    for name, strategy in checked.items():
        simulations.append(Simulation(name, plan, market, plan.policy(strategy)))
        notices += slips.in_strategy(plan, name, strategy, int(plan.rows[0]))
    notices = list(dict.fromkeys(notices))
    for notice in notices:
        checks.warn(notice.message)
    if progress is not None and not callable(progress):
        raise InputError(f"progress: expected a function of (done, total), got {progress!r}.")
    checks.flag("matched", matched)
    pairs = {
        each.name: MatchedPair(each, checked[each.name])
        for each in simulations
        if matched and not checked[each.name].is_baseline
    }
    done, reporting = itertools.count(1), threading.Lock()

    def decided() -> None:
        stop_if_asked()
        if progress is not None:
            with reporting:
                progress(next(done), len(plan.rows) * len(simulations))

    with one_blas_thread():
        jobs = [partial((pairs.get(each.name) or each).run, decided) for each in simulations]
        # The user's strategies may share state, such as a cache or NumPy's random numbers.
        in_turn = sum(each.runs_user_code for each in checked.values()) > 1
        run_all(jobs, 1 if in_turn else threads_for(rules.window, *returns.shape))
        result = BacktestResult.combine([result_of(simulation) for simulation in simulations])
        rivals = [result_of(pair.baseline) for pair in pairs.values() if pair.baseline]
    for notice in result.notices:
        if notice.kind == SHORT_WINDOW:
            checks.warn(notice.message)
    returns = returns.copy(deep=False)  # so that later changes to the caller's table miss it
    return replace(
        result,
        notices=(*notices, *result.notices, *(n for pair in pairs.values() for n in pair.notices)),
        matched=replace(BacktestResult.combine(rivals), notices=()) if rivals else None,
        inputs={name: Inputs(each, returns, rules) for name, each in checked.items()},
    )


def _checked(strategies: Mapping[str, AnyStrategy]) -> dict[str, Strategy]:
    if not isinstance(strategies, Mapping) or not strategies:
        raise InputError('strategies: expected models by name, such as {"cvar": drcore.CVaR()}.')
    for name in strategies:
        if not isinstance(name, str) or not name:
            raise InputError(f"strategies: a name must be text, got {name!r}.")
    return {
        name: each if isinstance(each, Strategy) else Strategy(as_model(each, f"strategies.{name}"))
        for name, each in strategies.items()
    }
