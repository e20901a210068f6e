"""A backtest's steps."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from drcore import BacktestResult, EqualWeight, InputError, InputWarning, Notice
from drcore.backtest import run_all, run_backtest, threads_for
from drcore.checks import listing
from drcore.evaluation import evaluate
from flows.data import Dataset
from flows.pipelines.rules import has_real_price, rules, strategy_of
from flows.store import Run, write_backtest
from flows.store.index import add_run
from flows.study import BENCHMARK, Study
from flows.support.progress import track

# A backtest's warnings are among its notices too, which a run prints and stores.
warnings.filterwarnings("ignore", category=InputWarning, module=r"flows\.pipelines\.")


def run_strategy(study: Study, dataset: Dataset, strategy: str) -> BacktestResult:
    with track(f"Backtesting {strategy}") as advance:
        chosen, matched = {strategy: strategy_of(study, dataset, strategy)}, study.backtest.matched
        return run_backtest(
            dataset.returns(), chosen, rules(study, dataset), advance, matched=matched
        )


def run_benchmark(study: Study, dataset: Dataset, like: BacktestResult) -> BacktestResult:
    """Buy the benchmark with the strategies' first trade, at the same cost, and hold it."""
    ticker, first = str(study.backtest.benchmark), like.weights.index[0]
    returns = dataset.all_returns[[ticker]]
    absent = returns[ticker].isna() & (returns.index >= first)
    in_gap = absent & returns[ticker].ffill().notna() & returns[ticker].bfill().notna()
    if len(missing := returns.index[absent & ~in_gap]):
        raise InputError(
            f"backtest.benchmark: {ticker} has no return on {listing(missing)}. "
            "Choose another, or narrow the dates with backtest.start and data.end."
        )
    tradable = has_real_price(dataset)[[ticker]] & returns.notna()
    held = replace(rules(study, dataset), window=1, min_window=None, start=first)
    costs = study.costs.for_others(dataset.assets, [ticker])
    held = replace(held, universe=None, cash=None, tradable=tradable, costs=costs)
    result = run_backtest(returns.mask(in_gap, 0.0, axis=0), {BENCHMARK: EqualWeight()}, held)
    result = replace(result, inputs={})  # it decides nothing, so it has no forecasts to test
    if not in_gap.any():
        return result
    days = returns.index[in_gap]
    message = f"The benchmark {ticker} has no value on {listing(days)}: it earns nothing there."
    notice = Notice("benchmark-gap", message, ticker, days[0].date(), BENCHMARK)
    return replace(result, notices=(*result.notices, notice))


def run_strategies(
    study: Study, dataset: Dataset, run: Callable[[Study, Dataset, str], BacktestResult]
) -> list[BacktestResult]:
    """`run` each strategy: side by side where the windows are large enough for that to pay."""
    jobs = [partial(run, study, dataset, strategy) for strategy in study.strategies]
    results = run_all(jobs, threads_for(study.backtest.window, *dataset.table.shape))
    if study.backtest.benchmark:
        results.append(run_benchmark(study, dataset, results[0]))
    return results


def save_backtest(
    study: Study, dataset: Dataset, results: Sequence[BacktestResult], store: Path
) -> Run:
    """Test the strategies' results, and store all as one run with its report."""
    with track("Testing the results"):
        result, opponent = BacktestResult.combine(results), study.backtest.compare_with
        # The matched baseline is the default, and a warning has said why there may be none.
        named = opponent if opponent in result.returns else None
        evaluation = evaluate(result, compare_with=named)
    write = partial(
        write_backtest, study=study, dataset=dataset, result=result, evaluation=evaluation
    )
    with track("Writing the report"):
        return add_run(store, study.name, write)
