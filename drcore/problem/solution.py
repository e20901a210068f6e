"""What `optimize` returns."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.notice import Notice
from drcore.problem.mandate import BORROWING, Mandate
from drcore.problem.model import Answer, Start


@dataclass(frozen=True, eq=False)
class Duals:
    """Shadow prices: how much the objective changes when a limit is raised by one unit.

    Attributes:
        constraints: For "budget", "min_return", "max_turnover", "max_gross", "groups.NAME",
            "A[ROW]", and each limit by level, as "max_cvar.0.95". Zero unless it binds.
        bounds: For the bound at which each weight sits.
        scenarios: The paper's lambda (3.7): the worth of one more unit of return in each scenario.
            For CVaR these are the probabilities that define the tail. None for the baselines,
            ratios and parity.
    """

    constraints: dict[str, float]
    bounds: "pd.Series[float] | Floats"
    scenarios: Floats | None


@dataclass(frozen=True, eq=False)
class Solution:
    """A portfolio, with proof of how good it is.

    Attributes:
        objective: The true objective at `weights`, in the model's own terms, after any
            trading cost that was asked for.
        gap: A proven bound on the distance from there to the optimum, in the same units.
        method: The method that was used.
        iterations: Its pivots or Newton steps.
        notices: What deserves a look, such as a method that `"auto"` had to give up.
    """

    objective: float
    gap: float
    method: str
    iterations: int
    _answer: Answer = field(repr=False)
    _mandate: Mandate = field(repr=False)
    _sign: float = field(repr=False)  # objective = sign * loss
    notices: tuple[Notice, ...] = ()

    @property
    def proven_global(self) -> bool:
        """Whether the problem is convex or the gap is closed. If not, the optimum may be local."""
        return self._answer.proven_global

    @cached_property
    def weights(self) -> "pd.Series[float] | Floats":
        """A Series if the returns were a DataFrame, and otherwise an array."""
        return self._by_asset(self._answer.point)

    @cached_property
    def duals(self) -> Duals:
        """What each constraint costs."""
        rows = zip(self._mandate.labels, self._answer.row_duals.tolist(), strict=True)
        named = dict(rows) | dict(self._answer.risk_duals)
        named.pop(BORROWING, None)
        return Duals(
            constraints={label: self._sign * price + 0.0 for label, price in named.items()},
            bounds=self._by_asset(self._sign * self._answer.bound_duals + 0.0),
            scenarios=self._answer.scenario_duals,
        )

    def _by_asset(self, values: Floats) -> "pd.Series[float] | Floats":
        assets = self._mandate.assets
        copy = values[: len(assets)].copy()
        return copy if isinstance(assets, range) else pd.Series(copy, index=assets, copy=False)


def weights_of(solution: Solution) -> Floats:
    """The weights as an array, at no cost."""
    return solution._answer.point[: len(solution._mandate.assets)]


def answer_of(solution: Solution) -> tuple[Answer, float]:
    """The model's answer, and the loss there."""
    return solution._answer, solution._sign * solution.objective


def with_bound(solution: Solution, bound: float, *, is_proven: bool) -> Solution:
    """The same portfolio, as the solution of a wider problem whose loss has this floor."""
    answer, loss = answer_of(solution)
    answer = replace(answer, bound=bound, proven_global=is_proven)
    return replace(solution, gap=max(loss - bound, 0.0), _answer=answer)


def start_from(solution: Solution, assets: "pd.Index[Any] | range") -> Start:
    """An earlier solution as a start. Assets are matched by name, and new ones begin at zero."""
    weights, earlier = weights_of(solution), solution._mandate.assets
    if earlier is not assets:
        unnamed = isinstance(earlier, range) or isinstance(assets, range)
        if not (unnamed and len(earlier) == len(assets)):
            matched = pd.Series(weights, earlier).reindex(assets, fill_value=0.0)
            weights = np.array(matched, dtype=float)
    return Start(weights, solution._answer.threshold)


def with_weights(solution: Solution, weights: Floats) -> Solution:
    """The solution at weights that differ from its own by rounding error."""
    return replace(solution, _answer=replace(solution._answer, point=weights))
