"""Checking the weights that the user's own strategy gives."""

import math
from collections.abc import Hashable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import StrategyError

# A smaller weight is a zero to the tolerance of whichever solver gave it.
_ZERO = 1e-9
# Weights that sum to this much are percentages or money, and not leverage.
_NOT_WEIGHTS = 10.0


def checked_weights(
    given: object, assets: "pd.Index[Any]", shown: Ints, cash: int | None
) -> Floats:
    """A weight for every asset. `shown` has the positions of those that the strategy was handed.

    An asset that is not named gets none, and the cash asset gets what is left.
    """
    named = _by_name(given, assets[shown])
    known = {asset: position for position, asset in enumerate(assets)}
    weights = np.zeros(len(assets))
    for asset, value in named.items():
        if asset not in known:
            raise StrategyError(str(checks.unknown_asset("its weights", asset, assets)))
        weights[known[asset]] = _number(asset, value)
    if cash is not None:
        weights[cash] = 0.0
    barred = np.abs(weights) >= _ZERO
    barred[shown] = False
    if barred.any():
        raise StrategyError(
            f"it gives weight to {checks.listing(assets[barred])}, which cannot be held on this "
            "date. Only members of the universe that have a full window can."
        )
    if abs(total := weights.sum()) >= _NOT_WEIGHTS:
        raise StrategyError(
            f"its weights sum to {total:g}. They are shares of the wealth, so 25% is 0.25."
        )
    if cash is not None:
        weights[cash] = 1.0 - total
    return weights


def _by_name(given: object, shown: "pd.Index[Any]") -> dict[Hashable, object]:
    """Weights without names are in the order of the window's columns."""
    if isinstance(given, pd.Series) and not given.index.is_unique:
        repeated = given.index[given.index.duplicated()].unique()
        raise StrategyError(f"its weights name {checks.listing(repeated)} more than once.")
    if isinstance(given, Mapping | pd.Series):
        return dict(given.items())
    # A masked array keeps its mask, so that the values under it are refused.
    values: np.ma.MaskedArray = np.ma.asarray(given, dtype=object)
    if values.ndim != 1:
        shape = f" of shape {values.shape}" if values.ndim else ""
        found = "None" if given is None else f"{type(given).__name__}{shape}"
        raise StrategyError(
            f"expected weights as a Series, a dict, or one number for each asset; got {found}."
        )
    if len(values) != len(shown):
        raise StrategyError(
            f"it gives {len(values)} weights for the {len(shown)} assets of the window. "
            "Give one for each column, or a Series by name."
        )
    return dict(zip(shown, values, strict=True))


def _number(asset: Hashable, value: object) -> float:
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if math.isfinite(value):
            return float(value)
        value = "NaN" if math.isnan(value) else float(value)
    else:
        value = repr(value)
    raise StrategyError(
        f"its weight of {asset} is {value}. Give a finite number, or 0 to hold none of it."
    )
