"""Trading from the present holdings: what it costs, and a limit on how much of it there is.

With h held and x the target, |x - h| = (x - h) + 2 max(h - x, 0). So an asset that can be both
bought and sold gets one more variable, its sale s >= max(h - x, 0), and the value traded is linear.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats
from drcore.errors import InputError
from drcore.models.constraints import PerAsset, check_per_asset
from drcore.models.mandate import MAX_TURNOVER, SALES, Mandate, per_asset

BASIS_POINT = 1e-4


@dataclass(frozen=True)
class Trading:
    """Weights held, all zero before the first purchase, and the objective's cost for each asset."""

    held: Floats
    rates: Floats | None = None  # per unit traded and per scenario period
    closing: float = 0.0  # the size of the positions in other assets, which must all be closed

    @classmethod
    def checked(
        cls, holdings: PerAsset | None, rate: float, assets: "pd.Index[Any] | range"
    ) -> Self:
        """From the user's holdings, and one rate for all assets."""
        if holdings is None:
            holdings = 0.0
        elif np.ndim(holdings) == 0 and not isinstance(holdings, Mapping):  # type: ignore[arg-type]
            raise InputError(f"holdings: expected weights by asset, got {holdings!r}.")
        check_per_asset("holdings", holdings, infinite=False)
        held = per_asset("holdings", holdings, assets, 0.0)
        return cls(held, np.full(len(assets), rate) if rate else None)


def cost_rate(cost_bps: object) -> float:
    """The share of the value traded that trading costs."""
    return checks.number("cost_bps", cost_bps, at_least=0.0, below=1.0 / BASIS_POINT) * BASIS_POINT


def with_trading(mandate: Mandate, trading: Trading) -> Mandate:
    """The mandate with its turnover limit, and with the cost of trading as a linear charge."""
    held, region = trading.held, mandate.region
    limit = mandate.constraints.max_turnover if held.any() or trading.closing else None
    if limit is None and trading.rates is None:
        return mandate

    sellable = np.flatnonzero((region.lower < held) & (held < region.upper))
    count = len(sellable)
    rows = np.zeros((count, len(held) + count))
    rows[np.arange(count), sellable] = rows[np.arange(count), len(held) + np.arange(count)] = 1.0
    direction = np.where(held >= region.upper, -1.0, 1.0)
    region = region.with_variables(np.zeros(count), (held - region.lower)[sellable])
    region = region.with_rows(rows, held[sellable], np.full(count, np.inf))

    def traded(rates: Floats) -> tuple[Floats, float]:
        """sum(rates * |x - h|) as coefficients and a constant."""
        signed = rates * direction
        return np.concatenate((signed, 2.0 * rates[sellable])), -float(signed @ held)

    charge, fixed = traded(np.zeros(len(held)) if trading.rates is None else trading.rates)
    mandate = replace(
        mandate,
        region=region,
        labels=mandate.labels + (SALES,) * count,
        charge=charge,
        fixed_charge=fixed,
        sales=(sellable, held[sellable]),
    )
    if limit is None:
        return mandate
    one_way, constant = traded(np.full(len(held), 0.5))
    constant += 0.5 * trading.closing
    mandate = mandate.with_row(MAX_TURNOVER, one_way, -np.inf, limit - constant)
    return replace(mandate, turnover_constant=constant)
