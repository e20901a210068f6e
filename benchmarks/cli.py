"""Time drcore beside other solvers, on one thread. The exit status is 1 if optima disagree."""

import argparse
import time
from pathlib import Path

from benchmarks import (
    backtests,
    downside,
    few_assets,
    grid,
    machine,
    mandates,
    methods,
    pivots,
    plot,
    report,
    risk_limits,
    scaling,
    startup,
)
from benchmarks.run import Run

SECTIONS = {
    "grid": grid.grid,
    "shapes": grid.shapes,
    "mandates": mandates.mandates,
    "risk-limits": risk_limits.risk_limits,
    "downside": downside.downside,
    "few-assets": few_assets.few_assets,
    "smoothing": methods.smoothing,
    "walk-forward": backtests.walk_forward,
    "warm": backtests.warm,
    "scenarios": scaling.scenarios,
    "history": scaling.history,
    "compile": startup.first_solve,
    "commands": startup.commands,
    "report": report.report,
    "methods": methods.methods,
    "pivots": pivots.pivots,
}
# These have no smaller form, so a quick run leaves them out unless they are named.
SLOW = ("compile", "commands", "report")
RESULTS = Path(__file__).parent / "results"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help=f"any of: {', '.join(SECTIONS)}")
    add("--quick", action="store_true", help="small cases only, in under a minute")
    add("--cap", type=float, default=6.0, metavar="SECONDS", help="for a rival's solve (6)")
    add("--panels", type=Path, metavar="FOLDER", help="adds its *weekly*.csv files to the shapes")
    add("--plot", type=Path, metavar="FILE", help="draws the grid, as .svg or .png")
    options = parser.parse_intermixed_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"no section {', '.join(unknown)}. Choose from {', '.join(SECTIONS)}.")
    if not options.sections:
        options.sections = [name for name in SECTIONS if not (options.quick and name in SLOW)]
    if not 0 < options.cap <= 86_400:
        parser.error("--cap must be above 0 and at most a day.")
    if options.panels and not any(options.panels.glob("*weekly*.csv")):
        parser.error(f"--panels: {options.panels} holds no *weekly*.csv file.")
    if options.plot and "grid" not in options.sections:
        parser.error("--plot draws the grid, so name that section too.")
    if options.plot and options.plot.suffix not in (".svg", ".png"):
        parser.error("--plot: the name must end in .svg or .png.")
    return options


def main() -> int:
    options = parse()
    run = Run(options.quick, options.cap, options.panels)
    path = RESULTS / time.strftime("%Y%m%d-%H%M%S.json")
    run.table("Machine", ["Part", "Version"], machine.describe().items())
    try:
        for name in options.sections:
            began = time.perf_counter()
            SECTIONS[name](run)
            run.section_seconds[name] = time.perf_counter() - began
    finally:
        run.worker.stop()
        run.save(path)
    if options.plot:
        plot.draw(run.cells, options.plot)
    title = "Targets, on the quick run's smaller cases" if run.quick else "Targets"
    run.table(title, ["Target", "Asked", "Measured", "Verdict"], run.targets)
    run.save(path)
    print("\n".join(run.disagreements) or f"Optima compared: {run.comparisons}. None differ.")
    print(f"Took {sum(run.section_seconds.values()):.0f} s. The figures are in {path}.")
    return 1 if run.disagreements else 0
