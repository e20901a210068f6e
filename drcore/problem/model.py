"""What every model is asked, and what it answers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from drcore.arrays import Floats
from drcore.errors import InfeasibleError, InputError, UnboundedError
from drcore.notice import Notice
from drcore.problem.constraints import Constraints
from drcore.problem.mandate import Mandate
from drcore.problem.scenario_set import ScenarioSet
from drcore.stats.measures import Measure

MODELS: dict[str, type["Model"]] = {}
"""Every model, by the name that a study file gives it."""


@dataclass(frozen=True)
class Start:
    """Where an earlier solve ended."""

    weights: Floats
    threshold: float | None = None  # CVaR's own variable


@dataclass(frozen=True)
class Request:
    """One problem to solve."""

    scenarios: ScenarioSet
    mandate: Mandate
    method: str
    start: Start | None = None
    is_node: bool = False  # one of a search's many, so a costly global search is out of place


@dataclass(frozen=True)
class Answer:
    """A point of the mandate's region. Everything is in terms of a loss to minimise."""

    point: Floats
    bound: float  # proven: no feasible point has a lower loss
    bound_duals: Floats
    row_duals: Floats
    scenario_duals: Floats | None
    method: str
    iterations: int
    threshold: float | None = None
    risk_duals: Mapping[str, float] = field(default_factory=dict)  # by the label of a risk limit
    proven_global: bool = True  # the problem is convex, or the gap is closed
    notices: tuple[Notice, ...] = ()


class NoReward(InfeasibleError):
    """No portfolio beats the risk-free rate, so the best ratio to risk has no meaning."""


class NoRisk(UnboundedError):
    """A portfolio has no risk, so an objective that divides or shares out risk has no optimum."""


class Model(ABC):
    """An objective over portfolios.

    A model is a frozen dataclass with a `name`. That alone puts it, and its fields, in study files.
    """

    tag: ClassVar[str] = "model"  # the key of its name in a table of settings
    name: ClassVar[str]
    maximised: ClassVar[bool]
    baseline: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = True  # False if it has no objective to weigh them against
    can_be_relative: ClassVar[bool] = True  # False if its objective is not one of the return
    knows_kinks: ClassVar[bool] = False  # if not, `solve` gets them as extra variables and rows
    piecewise_linear: ClassVar[bool] = False  # if so, a method that leaves a gap has failed
    knows_risk_limits: ClassVar[bool] = False  # if not, `solve` gets them as rows, one at a time
    needs_risk_free: ClassVar[bool] = False  # the rate matters even to a portfolio without cash
    holds_every_asset: ClassVar[bool] = False
    fallbacks: ClassVar[tuple[str, ...]] = ()  # the methods that "auto" tries if its choice fails

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" in vars(cls):
            MODELS[cls.name] = cls

    @abstractmethod
    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        """The true objective of a portfolio before costs, in the model's own terms."""

    @abstractmethod
    def solve(self, request: Request) -> Answer:
        """The best portfolio after the mandate's charge, with proof.

        It raises the engine's Infeasible or Unbounded.
        """

    def limits(
        self, given: Constraints | None, assets: "pd.Index[Any] | range", cash: int | None = None
    ) -> Constraints | None:
        """The constraints that it is held to. Those given, unless it has no choice to make."""
        return given

    def net_objective(self, scenarios: ScenarioSet, mandate: Mandate, weights: Floats) -> float:
        """The objective after the mandate's charge."""
        charge = mandate.charged(weights)
        return self.objective(scenarios, weights) + (-charge if self.maximised else charge)

    def reduced(self, scenarios: ScenarioSet) -> "Model":
        """The model that is solved in its place: one with the same objective in these scenarios."""
        return self

    def relative(self) -> "Model | None":
        """Its own form for the return less the benchmark's, if the general one would not do."""
        return None

    def stand_in(self) -> "Model | None":
        """The model that a backtest follows on a date when this one raises NoReward or NoRisk."""
        return None

    @property
    def needs_time_order(self) -> bool:
        """Whether the scenarios must be consecutive periods, oldest first."""
        return False

    def certainty_equivalent(self) -> Measure | None:
        """How to find the sure return that the objective ranks level with a series of returns.

        None if the objective does not prefer a higher sure return to a lower.
        """
        return None


def check_own_method(request: Request, what: str) -> None:
    """Refuse the engine's methods for an objective that is not piecewise linear."""
    if request.method != "auto":
        raise InputError(
            f"method: {what} is not piecewise linear, so {request.method!r} does not solve it. "
            "Leave the method at 'auto'."
        )
