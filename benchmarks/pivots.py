"""Pivots at the sizes and slopes of the paper's table in section 3.5, short steps beside long.

The paper's data is not public. These are the sample's last monthly returns, and each solve starts
from the vertex that holds the first stock alone.
"""

from benchmarks.data import sample_prices
from benchmarks.run import Run
from drcore import KinkedUtility
from drcore.engine import active_set
from drcore.problem.hinge_loss import canonical
from drcore.problem.mandate import Mandate
from drcore.problem.model import Request
from drcore.problem.scenario_set import ScenarioSet

# Assets, scenarios, loss slope and the paper's iterations.
_SLOPES = {10: 31, 7.5: 30, 5: 26, 4.5: 24, 4: 22, 3.5: 24, 3: 2, 2.5: 3, 2.25: 3, 2: 3, 1.5: 3}
PAPER = [(14, 319, 2.25, 90), *((12, 78, *row) for row in _SLOPES.items()), (12, 78, 1.25, 3)]


def pivots(run: Run) -> None:
    monthly = sample_prices().resample("ME").last().pct_change().iloc[1:].to_numpy()

    def counts(assets: int, count: int, slope: float) -> list[int]:
        scenarios = ScenarioSet.checked(monthly[-count:, :assets], None)
        request = Request(scenarios, Mandate.resolve(None, range(assets)), "active-set")
        problem = canonical([KinkedUtility(slope).hinge_loss(scenarios)], request)
        start = problem.region.lower.copy()
        start[0] = 1.0
        return [len(active_set.iterates(problem, start, long_steps=x)) - 1 for x in (False, True)]

    header = ["Assets", "Scenarios", "Loss slope", "The paper", "Short steps", "Long steps"]
    run.table("Pivots", header, ([*row, *counts(*row[:3])] for row in PAPER))
