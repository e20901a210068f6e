"""drcore's methods against each other: does crossover pay, and what should "auto" pick?"""

from functools import partial

import drcore
from benchmarks.data import factor_returns
from benchmarks.measure import duration, print_table, seconds

METHODS = ("active-set", "crossover", "interior-point", "trust-region")
LIMITS = {"long-only": drcore.Constraints(), "long-short": drcore.Constraints(lower=-0.2)}
SIZES = [(1260, 100), (2520, 250), (2520, 500), (10_000, 48), (50_000, 200)]


def main() -> None:
    def row(limits: str, count: int, assets: int) -> list[str]:
        solve = partial(
            drcore.optimize, factor_returns(count, assets), drcore.CVaR(), LIMITS[limits]
        )
        times = [seconds(partial(solve, method=method)) for method in METHODS]
        return [f"{count:,} x {assets}", limits, *map(duration, times)]

    print_table(["CVaR", "", *METHODS], (row(limits, *size) for limits in LIMITS for size in SIZES))


if __name__ == "__main__":
    main()
