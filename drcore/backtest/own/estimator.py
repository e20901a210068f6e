"""An object with `fit` and `weights_`, such as an optimiser or a pipeline of skfolio's."""

import copy
import sys
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np
import pandas as pd

from drcore.backtest.own.model import OwnModel, Rule
from drcore.errors import StrategyError
from drcore.user_code import running


class Estimator(Protocol):
    """It has `weights_` once it is fitted."""

    def fit(self, window: Any, /) -> object: ...


@dataclass(frozen=True, eq=False)
class OwnEstimator(OwnModel):
    """Each decision fits a new copy, as a live rebalance must. The user's object stays as it is."""

    name: ClassVar[str] = "python"

    estimator: Estimator

    def rule(self) -> Rule:
        return self._fit

    def _fit(self, window: pd.DataFrame, holdings: "pd.Series[float]") -> object:
        assets = {str(asset): asset for asset in window.columns}
        with running(f"{type(self.estimator).__name__}.fit"):
            fitted = _fitted(_new_copy(self.estimator), window, holdings)
            weights = getattr(fitted, "weights_", None)
            names = getattr(fitted, "feature_names_in_", None)
        if weights is None:
            raise StrategyError(f"{type(fitted).__name__} has no weights_ after fit(window).")
        if names is None or hasattr(weights, "keys") or np.shape(weights) != np.shape(names):
            return weights
        return pd.Series(weights, [assets.get(name, name) for name in names])


def _new_copy(estimator: Any) -> Any:
    """A clone forgets any earlier fit, which may have seen the future."""
    if hasattr(estimator, "__sklearn_clone__"):
        return estimator.__sklearn_clone__()
    try:
        return copy.deepcopy(estimator)
    except TypeError:  # it holds a lock, a module or a connection
        return copy.copy(estimator)


def _fitted(estimator: Any, window: pd.DataFrame, holdings: "pd.Series[float]") -> Any:
    """Fit the estimator, and return the part of it that has the weights."""
    is_composite = hasattr(estimator, "named_steps") or hasattr(estimator, "refit")
    if is_composite and hasattr(estimator, "__sklearn_clone__"):
        # A step may drop assets. The next knows which only from a DataFrame with text for names.
        _pass_holdings(_optimiser(estimator), holdings.rename(index=str).to_dict())
        with sys.modules["sklearn"].config_context(transform_output="pandas"):
            estimator.fit(window.rename(columns=str))
    else:
        _pass_holdings(estimator, holdings.to_numpy())
        estimator.fit(window)
    return _optimiser(estimator)


def _optimiser(estimator: Any) -> Any:
    """A pipeline's last step, the winner of a fitted search, or else the estimator itself."""
    if not hasattr(estimator, "__sklearn_clone__") or hasattr(estimator, "weights_"):
        return estimator
    if hasattr(estimator, "named_steps"):
        return _optimiser(estimator.steps[-1][1])
    best = getattr(estimator, "best_estimator_", None)
    return estimator if best is None else _optimiser(best)


def _pass_holdings(optimiser: Any, holdings: object) -> None:
    """skfolio's own costs and turnover limit count from `previous_weights`."""
    if getattr(optimiser, "needs_previous_weights", False):
        optimiser.set_params(previous_weights=holdings)
