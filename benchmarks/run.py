"""One run's settings, and the record of what it finds."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.case import Case
from benchmarks.worker import Outcome, Solver, Worker
from drcore.arrays import Floats

# Rivals stop at tolerances of 1e-8 to 1e-6, which leave errors well under these.
SAME_OPTIMUM = 1e-4  # as a share of the mean absolute return
FEASIBLE = 1e-6  # as a weight


@dataclass
class Run:
    quick: bool
    cap: float
    panels: Path | None = None
    worker: Worker = field(default_factory=Worker)
    tables: dict[str, list[Sequence[object]]] = field(default_factory=dict)
    cells: list[dict[str, Any]] = field(default_factory=list)
    targets: list[Sequence[str]] = field(default_factory=list)
    section_seconds: dict[str, float] = field(default_factory=dict)
    disagreements: list[str] = field(default_factory=list)
    comparisons: int = 0

    def table(self, title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Print Markdown, each row as soon as it is known."""
        print(f"## {title}\n\n|", " | ".join(header), "|\n|" + " --- |" * len(header))
        self.tables[title] = [header]
        for row in rows:
            self.tables[title].append(row)
            print("|", " | ".join(map(str, row)), "|", flush=True)
        print()

    def target(self, name: str, asked: str, measured: str, met: bool) -> None:
        self.targets.append([name, asked, measured, "met" if met else "missed"])

    def lead(self, name: str, asked: float, ratio: float, bound: bool = False) -> None:
        """A ratio to reach. A lower bound that falls short decides nothing."""
        verdict = "met" if ratio >= asked else "undecided" if bound else "missed"
        self.targets.append([name, f"{asked:.3g}x", f"{'>=' * bound}{ratio:,.1f}x", verdict])

    def compare(self, name: str, case: Case, ours: Floats, theirs: Floats) -> None:
        """Record a disagreement unless both portfolios are feasible and equally good."""
        self.comparisons += 1
        excess = case.loss(theirs) - case.loss(ours)
        violation = np.maximum(case.violation(ours), case.violation(theirs))
        same = abs(excess) <= SAME_OPTIMUM * np.abs(case.returns).mean()
        if not (same and violation <= FEASIBLE):
            self.disagreements.append(
                f"DISAGREEMENT: {name}, {case.model}, {case.size}: its loss exceeds drcore's "
                f"by {excess:.2g}; the worse violation of a limit is {violation:.2g}."
            )

    def race(self, solver: Solver, case: Case, cap: float) -> Outcome:
        """Time a rival, and check its answer if it finishes."""
        outcome = self.worker.time(solver, case, cap)
        if outcome.weights is not None:
            self.compare(solver.__name__, case, np.asarray(case.solve().weights), outcome.weights)
        return outcome

    def save(self, path: Path) -> None:
        kept = {key: value for key, value in vars(self).items() if key not in ("worker", "panels")}
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps({"version": 1, **kept}, indent=1))
