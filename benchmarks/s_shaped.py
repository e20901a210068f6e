"""The S-shaped solver against general optimisers, a fine grid, and its own proof.

    python benchmarks/s_shaped.py FOLDER_OR_CSV...

A CSV has a label and then one column for each asset. It holds prices if its name says "prices",
and decimal returns otherwise. A folder stands for its files with "weekly" in their names.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd
from scipy import optimize

import drcore
from drcore.arrays import Floats

T = TypeVar("T")

EXPONENT, LOSS_SLOPE = 0.88, 2.25
WEEKS, MOST_ASSETS = 260, 50


def utility(returns: Floats, weights: Floats) -> Floats:
    """Expected utility, written apart from the library's. Each column of weights is a portfolio."""
    outcome = returns @ weights
    return np.mean(np.where(outcome < 0, -LOSS_SLOPE, 1.0) * np.abs(outcome) ** EXPONENT, axis=0)


def slsqp(returns: Floats, starts: int = 30) -> float:
    """The best of several random starts, with exact gradients and an objective of size one."""
    assets, size = returns.shape[1], np.abs(returns).mean()

    def gradient(weights: Floats) -> Floats:
        outcome = returns @ weights
        slopes = EXPONENT * np.maximum(np.abs(outcome), 1e-12) ** (EXPONENT - 1)
        return -(np.where(outcome < 0, LOSS_SLOPE, 1.0) * slopes) @ returns / len(returns) / size

    found = [
        optimize.minimize(
            lambda weights: -utility(returns, weights) / size,
            start,
            jac=gradient,
            method="SLSQP",
            bounds=[(0.0, 1.0)] * assets,
            constraints=optimize.LinearConstraint(np.ones(assets), 1.0, 1.0),
            options={"ftol": 1e-9, "maxiter": 200},
        ).x.clip(0.0)
        for start in np.random.default_rng(0).dirichlet(np.ones(assets), starts)
    ]
    return max(float(utility(returns, weights / weights.sum())) for weights in found)


def evolution(returns: Floats) -> float:
    """Differential evolution over weights that are scaled to the budget."""
    result = optimize.differential_evolution(
        lambda raw: -utility(returns, raw / np.maximum(raw.sum(axis=0), 1e-300)),
        [(0.0, 1.0)] * returns.shape[1],
        maxiter=300,
        tol=1e-6,
        seed=0,
        vectorized=True,
        updating="deferred",
        polish=False,
    )
    return -float(result.fun)


def grid(returns: Floats, steps: int = 500) -> float:
    """The best portfolio of three assets whose weights are multiples of 1 / steps."""
    best = -np.inf
    for first in range(steps + 1):
        second = np.arange(steps + 1 - first)
        weights = np.array([np.full_like(second, first), second, steps - first - second]) / steps
        best = max(best, float(utility(returns, weights).max()))
    return best


def read_returns(path: Path) -> Floats:
    table = pd.read_csv(path, index_col=0).drop(columns="Index", errors="ignore")
    if "prices" in path.name:
        table = table.pct_change().iloc[1:]
    return table.dropna(axis="columns").to_numpy()[:, :MOST_ASSETS]


def timed(function: Callable[[], T]) -> tuple[T, float]:
    """Processor time, which other work on the machine disturbs least."""
    began = time.process_time()
    return function(), time.process_time() - began


def compare(returns: Floats) -> dict[str, float]:
    """Leads are relative, and positive where drcore's portfolio is the better one."""
    ours, seconds = timed(partial(drcore.optimize, returns, drcore.SShapedUtility()))
    row = {"objective": ours.objective, "gap": ours.gap, "seconds": seconds}
    for rival in (slsqp, evolution):
        value, row[f"{rival.__name__} s"] = timed(partial(rival, returns))
        row[f"{rival.__name__} lead"] = (ours.objective - value) / abs(value)
    three = drcore.optimize(returns[:, :3], drcore.SShapedUtility()).objective
    row["grid lead"] = (three - grid(returns[:, :3])) / abs(three)
    proof = drcore.SShapedUtility(time_limit=60.0)
    proven, row["proof s"] = timed(partial(drcore.optimize, returns[:120, :5], proof))
    row["proof gap"] = proven.gap / abs(proven.objective)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--windows", type=int, default=3, help="for each file")
    arguments = parser.parse_args()
    rows = {}
    for given in arguments.paths:
        for path in sorted(given.glob("*weekly*.csv")) if given.is_dir() else [given]:
            returns = read_returns(path)
            drcore.optimize(returns[:WEEKS], drcore.SShapedUtility())  # loads the compiled code
            for first in np.linspace(0, max(len(returns) - WEEKS, 0), arguments.windows, dtype=int):
                rows[path.stem, first] = compare(returns[first : first + WEEKS])
    print(pd.DataFrame(rows).T.to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
