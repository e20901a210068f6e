"""One solve, against every rival on the grid and against the strongest on other shapes."""

import sys
from collections.abc import Iterator
from itertools import product
from statistics import geometric_mean

from benchmarks import libraries
from benchmarks.case import MODELS, factor_case, other_shapes
from benchmarks.linear_programs import highs_dual, highs_lifted
from benchmarks.measure import duration, warm_seconds
from benchmarks.run import Run
from benchmarks.worker import Outcome

SIZES = [(1000, 20), (1260, 100), (1260, 500), *product((10_000, 25_000, 50_000), (8, 48, 200))]
DUAL = "HiGHS dual LP"
RIVALS = {
    DUAL: highs_dual,
    "HiGHS lifted LP": highs_lifted,
    "skfolio": libraries.skfolio,
    "PyPortfolioOpt": libraries.pyportfolioopt,
    "Riskfolio-Lib": libraries.riskfolio,
    "fortitudo.tech": libraries.fortitudo,
}
CVAR_ONLY = ("PyPortfolioOpt", "fortitudo.tech")
DUAL_CAP = 120.0  # the strongest rival is to finish every cell


def _rows(run: Run, model: str) -> Iterator[list[str]]:
    too_large: dict[str, list[tuple[int, int]]] = {name: [] for name in RIVALS}
    for count, assets in SIZES[:1] if run.quick else SIZES:
        case = factor_case(model, count, assets)
        ours = warm_seconds(case.solve)
        row = [case.size, duration(ours)]
        for name, solver in RIVALS.items():
            if model != "CVaR" and name in CVAR_ONLY:
                row.append("-")
                continue
            cap = max(run.cap, DUAL_CAP) if name == DUAL else run.cap
            skipped = any(count >= rows and assets >= columns for rows, columns in too_large[name])
            try:
                outcome = Outcome(cap) if skipped else run.race(solver, case, cap)
            except Exception as error:  # a rival's failure is a result, and the run goes on
                print(f"{name} failed on {model}, {case.size}: {error!r}", file=sys.stderr)
                row.append(f"failed ({type(error).__name__})")
                continue
            if outcome.capped:
                too_large[name].append((count, assets))
            row.append(f"over {duration(cap)}*" if skipped else outcome.beside(ours))
            cell = {"model": model, "size": case.size, "rival": name, "ours": ours}
            state = "skipped" if skipped else "capped" if outcome.capped else "finished"
            run.cells.append(cell | {"theirs": outcome.seconds, "state": state})
        yield row


def grid(run: Run) -> None:
    for model in MODELS:
        header = ["Scenarios x assets", "drcore", *RIVALS]
        run.table(f"{model}, long-only, cap {run.cap:g} s", header, _rows(run, model))
    print("\\* Not run: it passed the cap on a cell no larger. A dash: it lacks the model.\n")
    dual = [cell for cell in run.cells if cell["rival"] == DUAL and cell["state"] != "skipped"]
    key = ("skfolio", "CVaR", "finished")
    skfolio = [cell for cell in run.cells if (cell["rival"], cell["model"], cell["state"]) == key]
    for name, cells, mean, worst in [(DUAL, dual, 80, 12), ("skfolio, CVaR", skfolio, 500, 80)]:
        if not cells:
            run.targets.append([name, f"{mean}x", "it finished no cell", "undecided"])
            continue
        ratios = [cell["theirs"] / cell["ours"] for cell in cells]
        bound = any(cell["state"] == "capped" for cell in cells)
        title = f"{name}, geometric mean of {len(cells)} cells"
        run.lead(title, mean, geometric_mean(ratios), bound)
        run.lead(f"{name}, worst cell", worst, min(ratios), bound)


def shapes(run: Run) -> None:
    def rows() -> Iterator[list[str]]:
        for model in ["CVaR"] if run.quick else MODELS:
            for name, case in other_shapes(model, run.panels).items():
                ours = warm_seconds(case.solve)
                theirs = run.race(highs_dual, case, DUAL_CAP)
                yield [name, model, case.size, duration(ours), theirs.beside(ours)]

    run.table("Other shapes", ["Case", "Model", "Scenarios x assets", "drcore", DUAL], rows())
