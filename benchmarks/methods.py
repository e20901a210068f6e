"""drcore's methods against the paper's table in section 4.2, and against each other."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from benchmarks.case import Case, factor_case
from benchmarks.linear_programs import clarabel_lifted
from benchmarks.measure import duration, seconds
from benchmarks.run import Run

# Seconds by Mosek on the lifted LP, and by smoothing. Mosek has no time for 50,000 x 200.
PAPER = {
    (10_000, 8): (6.47, 2.45),
    (10_000, 48): (42.04, 16.78),
    (10_000, 200): (4244.30, 419.52),
    (25_000, 8): (33.50, 5.27),
    (25_000, 48): (98.91, 35.48),
    (25_000, 200): (10_784.10, 838.15),
    (50_000, 8): (36.01, 9.90),
    (50_000, 48): (318.72, 62.08),
}
SMOOTH = ("trust-region", "interior-point")
METHODS = ("auto", "active-set", "crossover", *SMOOTH)
LOWER = {"long-only": 0.0, "long-short": -0.2}
SIZES = [(1260, 100), (2520, 250), (2520, 500), (10_000, 48), (25_000, 200)]


def _time(run: Run, case: Case, method: str) -> float:
    """The checked solve also loads the compiled code."""
    ours, theirs = (np.asarray(case.solve(name).weights) for name in ("auto", method))
    run.compare(method, case, ours, theirs)
    return seconds(partial(case.solve, method))


def smoothing(run: Run) -> None:
    def rows() -> Iterator[list[str]]:
        for size, (mosek, smooth) in list(PAPER.items())[: 1 if run.quick else None]:
            case, asked = factor_case("CVaR", *size), mosek / smooth
            times = {method: _time(run, case, method) for method in SMOOTH}
            # Just long enough to decide the target, or a second if that is longer.
            theirs = run.race(clarabel_lifted, case, max(1.05 * asked * max(times.values()), 1.0))
            sign = ">=" * theirs.capped
            row = [case.size, "over " * theirs.capped + duration(theirs.seconds)]
            row += [f"{duration(t)} ({sign}{theirs.seconds / t:.1f}x)" for t in times.values()]
            for method, ours in times.items():
                run.lead(f"{method}, {case.size}", asked, theirs.seconds / ours, theirs.capped)
            yield [*row, f"{asked:.1f}x"]

    header = ["Scenarios x assets", "Clarabel, lifted LP", *SMOOTH, "The paper"]
    run.table("Smoothing against an interior-point solver, CVaR", header, rows())


def methods(run: Run) -> None:
    def rows() -> Iterator[list[str]]:
        for limits, size in product(LOWER, SIZES[:1] if run.quick else SIZES):
            case = factor_case("CVaR", *size, LOWER[limits])
            yield [case.size, limits, *(duration(_time(run, case, name)) for name in METHODS)]

    run.table("Method against method, CVaR", ["Scenarios x assets", "Limits", *METHODS], rows())
