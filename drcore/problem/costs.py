"""What trading costs. The optimiser, the ledger and the orders all ask the same object."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints
from drcore.errors import InputError
from drcore.problem.constraints import PerAsset, check_per_asset
from drcore.problem.mandate import Mandate, per_asset

BASIS_POINT = 1e-4


@dataclass(frozen=True)
class Costs:
    """The costs of an account, as the user states them.

    Attributes:
        bps: Basis points of the value traded: a number, or by asset. In a mapping, "*" stands for
            the assets not named, which are otherwise free.
    """

    bps: PerAsset = 0.0

    def __post_init__(self) -> None:
        _check_bps("bps", self.bps)

    def for_assets(self, assets: "pd.Index[Any] | range", cash: int | None = None) -> "CostModel":
        """Matched to a list of assets. The one at position `cash` is free to trade."""
        rates = per_asset("cost_bps", self.bps, assets, 0.0) * BASIS_POINT
        if cash is not None:
            rates[cash] = 0.0
        return CostModel(rates)


def costs_from(costs: Costs | None, cost_bps: PerAsset) -> Costs:
    """From the keywords `costs` and `cost_bps`, which is its short form."""
    _check_bps("cost_bps", cost_bps)
    if costs is None:
        return Costs(cost_bps)
    if not isinstance(costs, Costs):
        raise InputError(f"costs: expected drcore.Costs, got {costs!r}.")
    if any(_values(cost_bps)):
        raise InputError(
            "cost_bps: it is short for costs=Costs(bps=...). Give only one of the two."
        )
    return costs


@dataclass(frozen=True)
class CostModel:
    """Costs as arrays over a list of assets."""

    rates: Floats  # the share of the value traded

    @property
    def is_free(self) -> bool:
        """Whether nothing costs anything."""
        return not self.rates.any()

    def of_trades(self, values: Floats) -> Floats:
        """The cost of buying (+) or selling (-) this value of each asset."""
        return self.rates * np.abs(values)

    def total(self, values: Floats) -> float:
        """The same for all the trades together."""
        return float(self.rates @ np.abs(values))

    def subset(self, chosen: Ints) -> Self:
        """For some of the assets."""
        return type(self)(self.rates[chosen])

    def spread(self, held_rows: float, scenario_rows: int = 1) -> Self:
        """The share that one scenario bears, of a trade whose position is held so many rows."""
        return type(self)(self.rates / held_rows * scenario_rows)

    def charged_to(self, mandate: Mandate, held: Floats) -> Mandate:
        """The mandate with the cost of trading from these weights in its objective."""
        return mandate.with_charge(held, self.rates)


def _check_bps(name: str, bps: PerAsset) -> None:
    check_per_asset(name, bps, infinite=False)
    for value in _values(bps):
        checks.number(name, value, at_least=0.0, below=1.0 / BASIS_POINT)


def _values(by_asset: Any) -> list[float]:
    if isinstance(by_asset, float):
        return [by_asset]
    values = list(dict(by_asset).values()) if hasattr(by_asset, "items") else by_asset
    return [float(value) for value in np.ravel(values)]
