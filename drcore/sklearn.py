"""`optimize` as a scikit-learn estimator. Where skfolio is installed, it is one of skfolio's."""

from dataclasses import fields, is_dataclass, replace
from importlib.util import find_spec
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.errors import InputError
from drcore.models import CVaR
from drcore.problem import Constraints, Model
from drcore.problem.constraints import PerAsset
from drcore.problem.optimize import optimize
from drcore.problem.scenario_set import as_matrix

try:
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "drcore.sklearn needs scikit-learn 1.6 or later: pip install scikit-learn. "
        "To use it in skfolio's model selection, pip install skfolio."
    ) from error

__all__ = ["Optimizer"]

_DEFAULTS = {"model": CVaR(), "constraints": Constraints()}


class _WithoutSkfolio(BaseEstimator):  # type: ignore[misc]
    """The methods that skfolio's base class would bring."""

    needs_previous_weights = False

    def predict(self, X: pd.DataFrame | ArrayLike) -> Any:
        """The portfolio's return in each row."""
        check_is_fitted(self, "weights_")
        validate_data(self, X, reset=False, skip_check_array=True)
        return as_matrix(X) @ self.weights_

    def score(self, X: pd.DataFrame | ArrayLike, y: None = None) -> float:
        """The Sharpe ratio of those returns, per row."""
        returns = self.predict(X)
        return float(returns.mean() / returns.std(ddof=1))


# skfolio's `cross_val_predict` takes only subclasses of its own optimiser.
if find_spec("skfolio"):
    from skfolio.optimization import BaseOptimization as _Base
else:
    _Base = _WithoutSkfolio


class Optimizer(_Base):  # type: ignore[misc]
    """The portfolio that is best for a model over the rows of `X`.

    `predict(X)` gives skfolio's `Portfolio`, or without skfolio an array of the portfolio's
    returns; `numpy.asarray` makes them the same. The settings of the model and the constraints are
    nested parameters, such as `model__level` and `constraints__upper`.

    Args:
        model: By default `CVaR()`.
        constraints: By default long-only and fully invested.
        method: As in `optimize`.
        previous_weights: The holdings from which `max_turnover` counts. skfolio's walk-forward
            sets them.
        portfolio_params, fallback, raise_on_failure: As in skfolio, which alone uses them.

    Attributes:
        weights_: An array, in the order of the columns.
        solution_: The `Solution`, with its objective, gap and shadow prices.
    """

    def __init__(
        self,
        model: Model | None = None,
        constraints: Constraints | None = None,
        *,
        method: str = "auto",
        previous_weights: PerAsset | None = None,
        portfolio_params: dict[str, Any] | None = None,
        fallback: Any = None,
        raise_on_failure: bool = True,
    ) -> None:
        self.model = model
        self.constraints = constraints
        self.method = method
        self.previous_weights = previous_weights
        self.portfolio_params = portfolio_params
        self.fallback = fallback
        self.raise_on_failure = raise_on_failure

    def fit(
        self, X: pd.DataFrame | ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Solve for the returns `X`, whose rows are as likely as `sample_weight` says."""
        # A fallback's weights must not stand beside an old solution.
        self.__dict__.pop("solution_", None)
        if sample_weight is not None:
            total = checks.numbers("sample_weight", sample_weight).sum()
            sample_weight = np.divide(sample_weight, total if total > 0.0 else 1.0)
        self.solution_ = optimize(
            X,
            self._setting("model"),
            self.constraints,
            probabilities=sample_weight,
            method=self.method,
            holdings=self.previous_weights if self._limits_turnover() else None,
        )
        validate_data(self, X, skip_check_array=True)
        self.weights_ = np.array(self.solution_.weights)
        return self

    @property
    def needs_previous_weights(self) -> bool:
        """Whether skfolio must fit the folds in order, and pass each the weights of the last."""
        return self._limits_turnover() or bool(super().needs_previous_weights)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; if `deep`, with the settings of the model and the constraints."""
        params: dict[str, Any] = super().get_params(deep)
        for name in _DEFAULTS if deep else ():
            params |= _nested(name, self._setting(name))
        return params

    def set_params(self, **params: Any) -> Self:
        """Models and constraints are frozen, so a nested parameter replaces them by a copy."""
        nested = {
            name: {
                key.removeprefix(f"{name}__"): params.pop(key)
                for key in list(params)
                if key.startswith(f"{name}__")
            }
            for name in _DEFAULTS
        }
        super().set_params(**params)
        for name, changes in nested.items():
            if changes:
                setattr(self, name, _changed(name, self._setting(name), changes))
        return self

    def _setting(self, name: str) -> Any:
        return _DEFAULTS[name] if (value := getattr(self, name)) is None else value

    def _limits_turnover(self) -> bool:
        return getattr(self.constraints, "max_turnover", None) is not None


def _settings(value: Any) -> dict[str, Any]:
    if not is_dataclass(value) or isinstance(value, type):
        return {}
    return {field.name: getattr(value, field.name) for field in fields(value) if field.init}


def _nested(prefix: str, value: Any) -> dict[str, Any]:
    params: dict[str, Any] = {}
    for name, item in _settings(value).items():
        params |= {f"{prefix}__{name}": item} | _nested(f"{prefix}__{name}", item)
    return params


def _changed(where: str, value: Any, changes: dict[str, Any]) -> Any:
    """All changes are made at once: two limits may be valid only together."""
    settings, direct = _settings(value), {}
    inner: dict[str, dict[str, Any]] = {}
    for key, item in changes.items():
        name, _, rest = key.partition("__")
        if name not in settings:
            raise InputError(
                f"{where}__{name}: {type(value).__name__} has no such setting."
                + checks.suggest(name, settings)
            )
        if rest:
            inner.setdefault(name, {})[rest] = item
        else:
            direct[name] = item
    for name, deeper in inner.items():
        direct[name] = _changed(f"{where}__{name}", direct.get(name, settings[name]), deeper)
    return replace(value, **direct)
