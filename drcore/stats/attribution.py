"""Where a portfolio's tail risk sits."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.stats.risk import checked_probabilities, tail_probabilities
from drcore.stats.series import check_not_prices, matched


def contributions(
    returns: pd.DataFrame | ArrayLike,
    weights: ArrayLike | Mapping[Any, float],
    level: float = 0.95,
    probabilities: ArrayLike | None = None,
) -> "pd.Series[float] | Floats":
    """Each asset's part of the CVaR: its weight times its mean loss in the portfolio's tail.

    The parts sum to the CVaR, and a hedge's is negative. They are a Series if the returns are a
    DataFrame. Weights with names are then matched by name, and an asset not named has none.
    """
    matrix = checks.numbers("returns", returns)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError(f"returns: expected scenarios by assets, got shape {matrix.shape}.")
    check_not_prices("returns", matrix, may_be_money=True)
    if isinstance(returns, pd.DataFrame):
        weights = _by_name(weights, returns.columns)
        if probabilities is not None:
            probabilities = matched("probabilities", probabilities, returns.iloc[:, 0])
    held = checks.numbers("weights", weights)
    if held.shape != matrix.shape[1:]:
        raise InputError(
            f"weights: expected one for each of {matrix.shape[1]} assets, got shape {held.shape}."
        )
    chances = None if probabilities is None else checked_probabilities(probabilities, len(matrix))
    tail = tail_probabilities(matrix @ held, checks.level("level", level), chances)
    parts: Floats = 0.0 - held * (tail @ matrix)
    if isinstance(returns, pd.DataFrame):
        return pd.Series(parts, returns.columns, name="contribution")
    return parts


def _by_name(weights: Any, assets: "pd.Index[Any]") -> Any:
    if not isinstance(weights, Mapping | pd.Series):
        return weights
    named = dict(weights.items())
    if len(named) < len(weights) or not assets.is_unique:
        raise InputError("weights: an asset is named more than once, here or in the returns.")
    for asset in named:
        if asset not in assets:
            raise checks.unknown_asset("weights", asset, assets)
    return [named.get(asset, 0.0) for asset in assets]
