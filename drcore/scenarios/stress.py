"""The user's own scenarios."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.checks import OTHERS
from drcore.errors import InputError


@dataclass(frozen=True)
class Stress:
    """One scenario that the window need not contain.

    Attributes:
        returns: Each asset's return over the generator's horizon, by name. "*" stands for the
            assets not named. Without it, every asset must be named.
        probability: The chance of it in one horizon.
    """

    returns: Mapping[Any, float]
    probability: float

    def __post_init__(self) -> None:
        checks.widen(self)
        if not isinstance(self.returns, Mapping | pd.Series):
            raise InputError(
                f'returns: expected returns by asset, with "{OTHERS}" for all others; '
                f"got {self.returns!r}."
            )
        returns = dict(self.returns.items())
        if len(returns) < len(self.returns):
            raise InputError("returns: an asset is named more than once.")
        for asset, value in returns.items():
            if checks.number(f"returns.{asset}", value) < -1.0:
                raise InputError(
                    f"returns.{asset}: returns are decimal, so {value:g}% is {value / 100:g}."
                )
        object.__setattr__(self, "returns", returns)
        checks.number("probability", self.probability, at_least=0.0, below=1.0)


def checked_stresses(given: object) -> dict[str, Stress]:
    """The stress scenarios by name, however they were written."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f"stress: expected scenarios by name, as in stress.crash; got {given!r}.")
    if not {"returns", "probability"}.isdisjoint(given):
        raise InputError("stress: each scenario needs a name, as in stress.crash.probability.")
    stresses = {
        name: checks.from_settings(Stress, table, f"stress.{name}") for name, table in given.items()
    }
    if (total := sum(stress.probability for stress in stresses.values())) >= 1.0:
        raise InputError(
            f"stress: the probabilities sum to {total:g}, which leaves none for the window. "
            "Keep their sum below 1."
        )
    return stresses


def stress_returns(
    stresses: Mapping[str, Stress], assets: "pd.Index[Any]", cash: int | None = None
) -> Floats:
    """Scenarios by assets. Every name must be an asset, and every asset but cash needs a return."""
    optional = {} if cash is None else {assets[cash]: 0.0}
    rows = [
        _matched(f"scenarios.stress.{name}.returns", {**optional, **stress.returns}, assets)
        for name, stress in stresses.items()
    ]
    return np.array(rows, dtype=float).reshape(len(rows), len(assets))


def _matched(where: str, given: Mapping[Any, float], assets: "pd.Index[Any]") -> list[float]:
    known = {*assets, OTHERS}
    for name in given:
        if name not in known:
            raise checks.unknown_asset(where, name, assets)
    if OTHERS not in given and (missing := [asset for asset in assets if asset not in given]):
        raise InputError(
            f"{where}: there is no return for {checks.listing(missing)}. "
            f'Name every asset, or give "{OTHERS}" for all others.'
        )
    return [given[asset if asset in given else OTHERS] for asset in assets]
