"""Walking, with every decision checked as it is made."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import pandas as pd

import drcore
from benchmarks.soak.oracle import is_piecewise_linear, least_loss
from benchmarks.soak.walks import draw_walk
from drcore.arrays import Floats
from drcore.problem.model import NoReward, NoRisk
from drcore.problem.optimize import solve

# The widest gap, and the furthest from HiGHS, as shares of the mean absolute return or a ratio.
PROVEN, AGREED = 1e-8, 1e-7
_EXACT = ("active-set", "quadratic", "crossover", "newton", "log-barrier")
_EXPECTED_NOTICES = ("arbitrary-choice", "off-parity")


@dataclass
class Tally:
    """What the walks have shown so far."""

    walks: int = 0
    decisions: Counter[str] = field(default_factory=Counter)  # solved, by panel
    infeasible: int = 0
    stand_ins: int = 0  # decisions for which a ratio or parity had no meaning
    ruined: int = 0
    compared: int = 0
    worst_gap: float = 0.0
    worst_difference: float = 0.0
    most_pivots: int = 0
    failures: list[str] = field(default_factory=list)


def soak_walk(
    panels: Sequence[tuple[str, pd.DataFrame]],
    seed: int,
    tally: Tally,
    decisions: int,
    sampled: float,
) -> None:
    """Run one seed's walk. The share `sampled` of its decisions also goes to HiGHS."""
    rng, (name, panel) = np.random.default_rng(seed), panels[seed % len(panels)]
    walk = draw_walk(panel, rng, decisions)

    def checked_solve(model, scenarios, mandate, method, earlier, trading):
        def compare(loss: float, ratio: float = 0.0) -> None:
            if rng.random() < sampled:
                best = least_loss(model, scenarios, mandate, trading, ratio)
                difference = 0.0 if best == loss else abs(best - loss) / scale
                tally.compared += 1
                tally.worst_difference = max(tally.worst_difference, difference)
                _require(difference <= AGREED, f"HiGHS finds {best}, and drcore {loss}")

        scale = float(np.abs(scenarios.returns).mean()) or 1.0
        try:
            solution = solve(model, scenarios, mandate, method, earlier, trading)
        except (NoReward, NoRisk):
            tally.stand_ins += 1
            raise
        except drcore.InfeasibleError as error:
            tally.infeasible += 1
            if "risk parity holds" not in str(error):
                compare(np.inf)
            raise
        tally.decisions[name] += 1
        is_ratio = isinstance(model, drcore.MaxRatio)
        is_parity = isinstance(model, drcore.RiskParity)  # its objective is a ratio too
        gap = solution.gap / (solution.objective if is_ratio or is_parity else scale)
        tally.worst_gap = max(tally.worst_gap, gap)
        tally.most_pivots = max(tally.most_pivots, solution.iterations)
        notices = [each for each in solution.notices if each.kind not in _EXPECTED_NOTICES]
        _check_positions(np.asarray(solution.weights) * mandate.securities, mandate.constraints)
        _require(solution.method in _EXACT and not notices, f"{notices}")
        _require(gap <= PROVEN, f"the gap is {solution.gap}")
        if is_ratio or not is_piecewise_linear(model):
            compare(0.0, solution.objective * is_ratio)
        else:
            compare(-solution.objective if model.maximised else solution.objective)
        return solution

    tally.walks += 1
    with (
        mock.patch("drcore.backtest.policy.solve", checked_solve),
        warnings.catch_warnings(action="ignore", category=drcore.InputWarning),
    ):
        try:
            drcore.walk_forward(walk.returns, {"soak": walk.strategy}, **walk.rules)
        except drcore.DrcoreError as error:
            # Short positions that are held through infeasible dates can grow until they ruin.
            if "lost all its wealth" in str(error):
                tally.ruined += 1
                return
            tally.failures.append(f"Seed {seed}, {name}: {error}")


def _check_positions(weights: Floats, limits: drcore.Constraints) -> None:
    sizes = np.abs(weights[weights != 0.0])
    _require(len(sizes) <= (limits.max_assets or np.inf), f"{len(sizes)} assets are held")
    _require((sizes >= (limits.min_position or 0.0)).all(), f"the positions are {sizes}")


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise drcore.SolverError(otherwise)
