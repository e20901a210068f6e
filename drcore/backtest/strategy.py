"""A model with settings of its own."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from drcore import checks
from drcore.backtest.own.kinds import as_model
from drcore.backtest.own.model import OwnModel
from drcore.errors import InputError
from drcore.problem import Constraints, Model
from drcore.problem.optimize import check_model, check_weighs_costs, needing_time_order
from drcore.problem.relative import check_relative
from drcore.scenarios import FromFunction, Historical, Views
from drcore.scenarios.base import Generator, as_generator
from drcore.scenarios.expected import Expected, checked_expected

_PLAIN_HISTORY = Historical()


@dataclass(frozen=True)
class Strategy:
    """A model with settings of its own, which replace those of the backtest unless None.

    `model` may also be a function, an estimator or a table of weights, as in `walk_forward`.
    `scenarios` is a generator from `drcore.scenarios`, which is fitted on each window anew, or a
    function of the window that returns scenarios, or scenarios and probabilities.
    `expected_returns` moves them to those means, per scenario period: by asset, or a table by date
    whose last row on or before the decision counts. `views` then reweights them.
    `relative` applies the objective to the return less that of the backtest's benchmark.
    """

    model: Model
    constraints: Constraints | None = None
    _: KW_ONLY
    method: str = "auto"
    cost_aware: bool | None = None
    scenarios: Generator | Mapping[str, Any] | Callable[[pd.DataFrame], Any] = _PLAIN_HISTORY
    relative: bool = False
    expected_returns: Expected | None = None
    views: Views | Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "model", as_model(self.model, "model"))
        check_model(self.model, self.method)
        if self.is_own:
            self._refuse_solver_settings()
        if not isinstance(self.constraints, Constraints | None):
            raise InputError(f"constraints: expected drcore.Constraints, got {self.constraints!r}.")
        if self.cost_aware is not None and checks.flag("cost_aware", self.cost_aware):
            check_weighs_costs(self.model, "cost_aware")
        if checks.flag("relative", self.relative):
            check_relative(self.model)
        generator = generator_of(self)
        object.__setattr__(self, "scenarios", generator)
        object.__setattr__(self, "views", views_of(self))
        given: Any = self.expected_returns
        means = None if given is None or given is False else checked_expected(given)  # TOML's None
        object.__setattr__(self, "expected_returns", means)
        if user := needing_time_order(self.model, self.constraints):
            generator.check_time_order(user)
        if _shrinks(self.model) and isinstance(generator, FromFunction):
            generator.check_time_order("shrinkage")
        elif _shrinks(self.model) and not generator.keeps_dates():
            raise InputError(
                f"shrinkage: it would take {generator.name} scenarios for independent "
                "observations, and shrink too little. Leave it out, or use historical or "
                "filtered scenarios."
            )

    @property
    def horizon(self) -> int:
        """The rows that one scenario spans. Objectives and risk limits are for that long."""
        return generator_of(self).rows_spanned()

    @property
    def is_baseline(self) -> bool:
        """A baseline is an opponent: it is not tested, and has no matched baseline of its own."""
        return (self.model.stand_in() or self.model).baseline  # a ratio is one if its risk is

    @property
    def is_own(self) -> bool:
        """Whether the user's own function, estimator or table gives the weights."""
        return isinstance(self.model, OwnModel)

    @property
    def runs_user_code(self) -> bool:
        """Whether its weights or its scenarios are the user's own."""
        return self.is_own or isinstance(self.scenarios, FromFunction)

    def _refuse_solver_settings(self) -> None:
        for key in ("method", "cost_aware", "relative"):
            if getattr(self, key) not in ("auto", None, False):
                raise InputError(f"{key}: your own weights are not solved for. Leave it out.")

    def describe_scenarios(self) -> str:
        """Where its scenarios come from, as a phrase for a report."""
        parts = [generator_of(self).describe()]
        if self.expected_returns is not None:
            parts.append("moved to the strategy's own expected returns")
        if (views := views_of(self)) and (assets := [view[1] for view in views.limits()]):
            parts.append(f"reweighted to meet views on {checks.listing(dict.fromkeys(assets))}")
        return ", ".join(parts)


def generator_of(strategy: Strategy) -> Generator:
    """Its scenarios' generator, however that was written."""
    given = strategy.scenarios
    if callable(given) and not isinstance(given, Generator | type):
        return FromFunction(given)
    return as_generator("scenarios", given, Historical.name)


def views_of(strategy: Strategy) -> Views | None:
    """Its views, however they were written."""
    given: object = strategy.views
    return None if given is None or given is False else checks.from_settings(Views, given, "views")


def needing_dates(strategy: Strategy) -> str | None:
    """What needs a function's scenarios to be the window's rows, which only its answer shows."""
    if not isinstance(strategy.scenarios, FromFunction):
        return None
    user = needing_time_order(strategy.model, strategy.constraints)
    return user or ("shrinkage" if _shrinks(strategy.model) else None)


def _shrinks(model: Model) -> bool:
    return bool(getattr(model.stand_in() or model, "shrinkage", None))
