"""The pipeline's steps as plain functions. Prefect tasks wrap them; a direct run calls them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from drcore import BacktestResult, Costs, EqualWeight, InputError, InputWarning, Notice
from drcore.backtest import Rules, run_backtest
from drcore.backtest.threads import run_all, threads_for
from drcore.checks import listing
from flows.data import CASH, Dataset, load_data
from flows.evidence import gather_evidence
from flows.report import add_run
from flows.store import Run, Store, write_backtest
from flows.study import BENCHMARK, Study, load_study
from flows.support.progress import track

# A backtest's warnings are among its notices too, which a run prints and stores.
warnings.filterwarnings("ignore", category=InputWarning, module=r"flows\.pipelines\.")


def prepare_backtest(
    study_file: Path, store: Path, overrides: Mapping[str, Any] | None = None
) -> Study:
    """Check all that can be checked without data, before any download or long work."""
    study = load_study(study_file)
    if overrides:
        study = study.with_settings(overrides)
    Store(store.absolute()).check_writable()
    return study


def run_strategy(study: Study, dataset: Dataset, strategy: str) -> BacktestResult:
    with track(f"Backtesting {strategy}") as advance:
        chosen = {strategy: study.strategies[strategy]}
        return run_backtest(dataset.returns(), chosen, rules(study, dataset), advance)


def rules(study: Study, dataset: Dataset) -> Rules:
    """The study's `[backtest]`, with what its files hold in place of their names."""
    others = {"baselines", "benchmark", "membership", "risk_free", "cost_bps"}
    return Rules(
        **study.backtest.model_dump(exclude=others),
        costs=Costs(study.backtest.cost_bps),
        risk_free=dataset.risk_free,
        universe=dataset.universe,
        cash=CASH if study.data.cash else None,
        tradable=_has_real_price(dataset)[list(dataset.assets)],
    )


def _has_real_price(dataset: Dataset) -> pd.DataFrame:
    """Only prices show the move across a gap. Where a table of returns stops, so does a holding."""
    real = ~dataset.filled
    return real & dataset.all_returns.notna() if dataset.kind == "prices" else real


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
    tradable = _has_real_price(dataset)[[ticker]] & returns.notna()
    held = replace(rules(study, dataset), window=1, min_window=None, start=first)
    held = replace(held, universe=None, cash=None, tradable=tradable)
    result = run_backtest(returns.mask(in_gap, 0.0, axis=0), {BENCHMARK: EqualWeight()}, held)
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
        result, evidence = gather_evidence(study, dataset, BacktestResult.combine(results))
    write = partial(write_backtest, study=study, dataset=dataset, result=result, evidence=evidence)
    with track("Writing the report"):
        return add_run(store, study.name, write)


def backtest(study: Study, store: Path) -> Run:
    """The backtest flow without Prefect."""
    dataset = load_data(study, store)
    results = run_strategies(study, dataset, run_strategy)
    return save_backtest(study, dataset, results, store)
