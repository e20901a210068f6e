"""A model with settings of its own."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from drcore import checks
from drcore.backtest.own.kinds import as_model
from drcore.backtest.own.model import OwnModel
from drcore.errors import InputError
from drcore.problem import Constraints, Model
from drcore.problem.optimize import check_model, check_weighs_costs, needing_time_order
from drcore.problem.relative import check_relative
from drcore.scenarios import Historical
from drcore.scenarios.base import Generator, as_generator

_PLAIN_HISTORY = Historical()


@dataclass(frozen=True)
class Strategy:
    """A model with settings of its own, which replace those of the backtest unless None.

    `model` may also be a function, an estimator or a table of weights, as in `walk_forward`.
    `scenarios` is a generator from `drcore.scenarios`. It is fitted on each window anew.
    `relative` applies the objective to the return less that of the backtest's benchmark.
    """

    model: Model
    constraints: Constraints | None = None
    _: KW_ONLY
    method: str = "auto"
    cost_aware: bool | None = None
    scenarios: Generator | Mapping[str, Any] = _PLAIN_HISTORY
    relative: bool = False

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
        if user := needing_time_order(self.model, self.constraints):
            generator.check_time_order(user)
        estimator = self.model.stand_in() or self.model
        if getattr(estimator, "shrinkage", None) and not generator.keeps_dates():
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

    def _refuse_solver_settings(self) -> None:
        for key in ("method", "cost_aware", "relative"):
            if getattr(self, key) not in ("auto", None, False):
                raise InputError(f"{key}: your own weights are not solved for. Leave it out.")

    def describe_scenarios(self) -> str:
        """Where its scenarios come from, as a phrase for a report."""
        return generator_of(self).describe()


def generator_of(strategy: Strategy) -> Generator:
    """Its scenarios' generator, however that was written."""
    return as_generator("scenarios", strategy.scenarios, Historical.name)
