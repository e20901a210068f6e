"""What the three kinds have in common, and the plainest: a function."""

import inspect
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import pandas as pd

from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.notice import Notice
from drcore.problem.model import Answer, Model, Request
from drcore.problem.scenario_set import ScenarioSet
from drcore.user_code import running

Rule = Callable[[pd.DataFrame, "pd.Series[float]"], object]
"""From a window of returns and the present weights to new weights, which are yet to be checked."""


class OwnModel(Model):
    """Weights that are given, not solved for. It has no objective."""

    maximised: ClassVar[bool] = False
    weighs_costs: ClassVar[bool] = False
    can_be_relative: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        """Stay out of `MODELS`: its field is an object, which no study file can spell."""

    @abstractmethod
    def rule(self) -> Rule:
        """What to call at each decision of one backtest."""

    def doubts(self, date: pd.Timestamp) -> tuple[Notice, ...]:
        """What deserves a look about its weights for this date."""
        return ()

    def objective(self, scenarios: ScenarioSet, weights: Floats) -> float:
        return 0.0

    def solve(self, request: Request) -> Answer:
        raise InputError("model: your own weights leave nothing to solve. Use walk_forward.")


@dataclass(frozen=True, eq=False)
class OwnFunction(OwnModel):
    """A function of the window and the holdings."""

    name: ClassVar[str] = "python"

    function: Rule

    def __post_init__(self) -> None:
        try:
            signature = inspect.signature(self.function, follow_wrapped=False)
        except (TypeError, ValueError):  # compiled code may have none
            return
        try:
            signature.bind("window", "holdings")
        except TypeError as error:
            raise InputError(
                f"the function is called as f(window, holdings), but takes {signature}: {error}."
            ) from None

    def rule(self) -> Rule:
        return self._call

    def _call(self, window: pd.DataFrame, holdings: "pd.Series[float]") -> object:
        with running("the function"):
            return self.function(window, holdings)
