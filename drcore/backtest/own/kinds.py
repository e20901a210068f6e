"""Telling what kind of strategy an object is."""

from typing import cast

import pandas as pd

from drcore.backtest.own.estimator import Estimator, OwnEstimator
from drcore.backtest.own.model import OwnFunction
from drcore.backtest.own.table import OwnTable
from drcore.errors import InputError
from drcore.problem import Model


def as_model(given: object, where: str) -> Model:
    """A model as it is, and a function, an estimator or a table wrapped as one."""
    try:
        return _wrapped(given)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _wrapped(given: object) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, pd.DataFrame):
        return OwnTable(given)
    if isinstance(given, type):
        raise InputError(f"expected a model, got the class {given.__name__}. Add () after it.")
    if isinstance(given, dict | pd.Series):
        raise InputError("expected a model. For constant weights, use drcore.FixedMix(weights).")
    if callable(getattr(given, "fit", None)):
        return OwnEstimator(cast(Estimator, given))
    if callable(given):
        return OwnFunction(given)
    raise InputError(
        "expected a model such as drcore.CVaR(), a function of (window, holdings), an object "
        f"with fit and weights_, or a DataFrame of weights by date; got {given!r}."
    )
