"""The S-shaped solver against the best of 30 SLSQP starts, on windows of real returns.

The exit status is 1 if SLSQP finds a better portfolio in any window.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize

import drcore
from benchmarks.panels import read_panels
from drcore.arrays import Floats

LOSS_SLOPE = 2.25
EXPONENTS = (0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
ROWS, MOST_ASSETS = (52, 104, 156, 260, 504), 50
# Relative to the objective, a loss above the first counts, and a lead above the second.
_LOST, _WON = 1e-9, 1e-5


def utility(returns: Floats, weights: Floats, exponent: float) -> float:
    """Expected utility, written apart from the library's."""
    outcome = returns @ weights
    return float(np.mean(np.where(outcome < 0, -LOSS_SLOPE, 1.0) * np.abs(outcome) ** exponent))


def slsqp(returns: Floats, starts: int = 30, exponent: float = 0.88) -> float:
    """The best of several random starts, with exact gradients and an objective of size one."""
    count, assets = returns.shape
    size = np.abs(returns).mean() ** exponent

    def loss_and_gradient(weights: Floats) -> tuple[float, Floats]:
        outcome = returns @ weights
        sizes = np.maximum(np.abs(outcome), 1e-12)
        chords = np.where(outcome < 0, LOSS_SLOPE, 1.0) * sizes ** (exponent - 1)
        return -(chords @ outcome) / count / size, -exponent * chords @ returns / count / size

    found = [
        optimize.minimize(
            loss_and_gradient,
            start,
            jac=True,
            method="SLSQP",
            bounds=[(0.0, 1.0)] * assets,
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like},
            options={"ftol": 1e-9, "maxiter": 200},
        ).x.clip(0.0)
        for start in np.random.default_rng(0).dirichlet(np.ones(assets), starts)
    ]
    return max(utility(returns, weights / weights.sum(), exponent) for weights in found)


def windows(panels: list[pd.DataFrame], count: int, seed: int) -> Iterator[tuple[Floats, float]]:
    """Returns drawn at random from the panels, with each exponent in turn."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        panel = panels[rng.integers(len(panels))]
        rows = min(rng.choice(ROWS), len(panel) - 1)
        first = rng.integers(len(panel) - rows)
        returns = panel.iloc[first : first + rows].dropna(axis="columns").to_numpy()
        assets = np.sort(rng.permutation(returns.shape[1])[:MOST_ASSETS])
        yield np.ascontiguousarray(returns[:, assets]), EXPONENTS[number % len(EXPONENTS)]


def compare(returns: Floats, exponent: float) -> dict[str, float]:
    """The lead is relative, and positive where drcore's portfolio is the better one."""
    curve, began = drcore.Power(exponent), time.process_time()
    weights = drcore.optimize(returns, drcore.SShapedUtility(curve, curve, LOSS_SLOPE)).weights
    ours, between = utility(returns, np.asarray(weights), exponent), time.process_time()
    theirs = slsqp(returns, exponent=exponent)
    return {
        "exponent": exponent,
        "lead": (ours - theirs) / abs(theirs),
        "drcore s": between - began,
        "SLSQP s": time.process_time() - between,
    }


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.s_shaped", description=__doc__)
    parser.add_argument("--panels", type=Path, metavar="FOLDER", help="beside the sample data")
    parser.add_argument("--windows", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    drawn = list(windows(list(read_panels(options.panels).values()), options.windows, options.seed))
    drcore.optimize(drawn[0][0], drcore.SShapedUtility())  # loads the compiled code
    table = pd.DataFrame([compare(*window) for window in drawn])
    print(table.groupby("exponent").agg(["min", "max"]).to_string(float_format="{:.2g}".format))
    lost, won = (table["lead"] < -_LOST).sum(), (table["lead"] > _WON).sum()
    print(f"Of {len(table)} windows, drcore is ahead in {won} and behind in {lost}.")
    print(table[["drcore s", "SLSQP s"]].mean().to_string(float_format="{:.2g}".format))
    return int(lost > 0)


if __name__ == "__main__":
    raise SystemExit(main())
