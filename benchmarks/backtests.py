"""Many solves in a row."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import drcore
from benchmarks.case import Case
from benchmarks.data import factor_returns, sample_returns
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run
from drcore.arrays import Floats

WINDOW, STEP = 756, 21


def walk_forward(run: Run) -> None:
    from skfolio import RiskMeasure
    from skfolio.model_selection import WalkForward, cross_val_predict
    from skfolio.optimization import MeanRisk

    from drcore.sklearn import Optimizer

    returns = sample_returns()
    # Whole periods only, since skfolio drops a last short one.
    periods = 24 if run.quick else (len(returns) - WINDOW) // STEP
    returns = returns.iloc[-(WINDOW + periods * STEP) :]
    walk = partial(
        drcore.walk_forward, returns, {"CVaR": drcore.CVaR()}, window=WINDOW, rebalance=STEP, lag=0
    )
    ours = warm_seconds(walk)
    cv = WalkForward(train_size=WINDOW, test_size=STEP)
    inside = partial(cross_val_predict, Optimizer(drcore.CVaR()), returns, cv=cv)
    estimator, own_folds = warm_seconds(inside), inside()
    rival = MeanRisk(risk_measure=RiskMeasure.CVAR)
    rival.fit(returns.iloc[:WINDOW])
    began = time.perf_counter()
    folds = cross_val_predict(rival, returns, cv=cv)
    theirs = time.perf_counter() - began
    for index, (weights, fold) in enumerate(zip(np.asarray(walk().weights), folds, strict=True)):
        case = Case("CVaR", returns.to_numpy()[index * STEP :][:WINDOW])
        run.compare(f"skfolio, window {index}", case, weights, fold.weights)
        run.compare(f"the estimator, window {index}", case, own_folds[index].weights, fold.weights)
    run.table(
        f"Walk-forward, CVaR, sample data, window {WINDOW}, every {STEP} rows",
        ["Run by", "Decisions", "drcore", "skfolio", "Ratio"],
        [
            [name, periods, duration(seconds), duration(theirs), f"{theirs / seconds:.0f}x"]
            for name, seconds in (("walk_forward", ours), ("cross_val_predict", estimator))
        ],
    )
    run.lead("walk_forward against skfolio's", 150, theirs / ours)


def _daily(returns: Floats, window: int, carry: bool) -> list[drcore.Solution]:
    model, last, solutions = drcore.CVaR(), None, []
    for first in range(len(returns) - window):
        last = drcore.optimize(
            returns[first : first + window], model, warm_start=last if carry else None
        )
        solutions.append(last)
    return solutions


def warm(run: Run) -> None:
    days = 50 if run.quick else 250
    panels = {
        "sample, 756 x 20": (sample_returns().to_numpy()[-(WINDOW + days) :], WINDOW),
        "factor model, 1,260 x 100": (factor_returns(1260 + days, 100), 1260),
    }

    def rows() -> Iterator[list[str]]:
        for name, (returns, window) in panels.items():
            row, times, last = [name], [], []
            for carry in (False, True):
                work = partial(_daily, np.ascontiguousarray(returns), window, carry)
                times.append(warm_seconds(work) / days)
                solutions = work()
                last.append(np.asarray(solutions[-1].weights))
                row += [duration(times[-1]), f"{np.mean([s.iterations for s in solutions]):.1f}"]
            run.compare("a warm start", Case("CVaR", returns[-window - 1 : -1]), *last)
            run.lead(f"Warm against cold, {name}", 3, times[0] / times[1])
            yield [*row, f"{times[0] / times[1]:.1f}x"]

    header = ["Window", "Cold", "Pivots", "Warm", "Pivots", "Ratio"]
    run.table(f"A daily CVaR solve, mean of {days} days", header, rows())
