"""Scenarios from a function of the user's, whose answers are checked at every call."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from drcore import checks
from drcore.calendar import as_local
from drcore.errors import InputError, StrategyError
from drcore.problem.scenario_set import ScenarioSet, as_matrix
from drcore.scenarios.base import Generator, Sample
from drcore.scenarios.inputs import check_returns
from drcore.scenarios.windows import Window
from drcore.user_code import running


@dataclass(frozen=True)
class FromFunction(Generator):
    """What `function(window)` returns: scenarios by assets, or those and their probabilities.

    Attributes:
        function: It is given a copy of the window, dates by assets, without the cash. A DataFrame
            that it returns is matched by name, and an array is in the window's order.
        horizon: The rows that one of its scenarios spans.
    """

    name: ClassVar[str] = "python"

    function: Callable[[pd.DataFrame], Any]
    _: KW_ONLY
    horizon: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(
                f"function: expected a function of the window, got {self.function!r}. "
                "This kind of scenarios can be given only from Python, and not in a study."
            )
        checks.whole("horizon", self.horizon, at_least=1)
        if self.half_life is not None:
            raise InputError("half_life: a function gives its own probabilities. Leave it out.")

    def rows_spanned(self) -> int:
        return int(self.horizon)

    def check_time_order(self, user: str) -> None:
        """Without stress it depends on the dates that the function returns, which come later."""
        if self.stress:
            super().check_time_order(user)

    def _describe(self) -> str:
        span = f"{self.horizon}-row " if self.horizon > 1 else ""
        return f"{span}scenarios from the function {self._function_name()}"

    def _function_name(self) -> str:
        return str(getattr(self.function, "__name__", type(self.function).__name__))

    def _sample(self, window: Window, assets: "pd.Index[Any]", cash: int | None) -> Sample:
        shown = window.assets != cash
        names, dates = assets[window.assets[shown]], window.dates()
        past = pd.DataFrame(window.returns[:, shown], dates.copy(deep=True), names.copy(deep=True))
        where = f"scenarios: the function {self._function_name()}"
        with running(where):
            answer = self.function(past)
        try:
            table, chances = _split(answer)
            table = _by_name(table, names, assets)
            checked = ScenarioSet.checked(table, chances)
            check_returns(np.maximum(checked.returns, -1.0), table.index, names)
        except InputError as error:
            raise StrategyError(f"{where} gave an answer that cannot be used. {error}") from None
        returns = np.zeros((len(table), len(shown)))
        returns[:, shown] = checked.returns
        days = dates[-len(table) :]
        is_dated = as_local(table.index).equals(days)
        return Sample(returns, checked.probabilities, days.to_numpy() if is_dated else None)


def _split(answer: Any) -> tuple[Any, Any]:
    """The scenarios, and their probabilities or None."""
    if answer is None:
        raise InputError("It returned None. Return scenarios, or scenarios and probabilities.")
    if hasattr(answer, "probabilities") and not isinstance(answer, pd.DataFrame):
        return answer.returns, answer.probabilities  # as a generator's `draw` gives them
    if isinstance(answer, tuple) and len(answer) == 2:
        return answer
    return answer, None


def _by_name(table: Any, names: "pd.Index[Any]", assets: "pd.Index[Any]") -> pd.DataFrame:
    """The columns `names`. Other assets cannot be held on this date, and are left out."""
    if not isinstance(table, pd.DataFrame):
        matrix = as_matrix(table)
        if matrix.shape[1] != len(names):
            raise InputError(
                f"returns: expected a column for each of the window's {len(names)} assets, "
                f"got shape {matrix.shape}."
            )
        table = pd.DataFrame(matrix, columns=getattr(table, "columns", names))  # polars has names
    for unknown in table.columns[~table.columns.isin(assets)]:
        raise checks.unknown_asset("returns", unknown, names)
    if len(missing := names[~names.isin(table.columns)]):
        raise InputError(f"returns: there is no column for {checks.listing(missing)}.")
    return pd.DataFrame(table[names])
