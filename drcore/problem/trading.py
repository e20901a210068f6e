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
from drcore.errors import InfeasibleError, InputError
from drcore.problem.constraints import PerAsset, check_per_asset
from drcore.problem.mandate import MAX_TURNOVER, SALES, Mandate, per_asset

BASIS_POINT = 1e-4
# Weights meet their limits only to the solver's tolerance.
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Trading:
    """The weights held, and the objective's cost for each asset."""

    held: Floats
    rates: Floats | None = None  # per unit traded and per scenario period
    closing: float = 0.0  # the size of the positions in other assets, which must all be closed
    is_first_purchase: bool = False  # which no turnover limit binds
    cash: int | None = None  # a column that stands for cash: only securities count as traded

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
        return cls(
            held, np.full(len(assets), rate) if rate else None, is_first_purchase=not held.any()
        )


def cost_rate(cost_bps: object) -> float:
    """The share of the value traded that trading costs."""
    return checks.number("cost_bps", cost_bps, at_least=0.0, below=1.0 / BASIS_POINT) * BASIS_POINT


def with_trading(mandate: Mandate, trading: Trading) -> Mandate:
    """The mandate with its turnover limit, and with the cost of trading as a linear charge."""
    held, region = trading.held, mandate.region
    limit = None if trading.is_first_purchase else mandate.constraints.max_turnover
    if limit is None and trading.rates is None:
        return mandate

    securities = np.arange(len(held)) != trading.cash
    sellable = np.flatnonzero(securities & (region.lower < held) & (held < region.upper))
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
    _check_cash_is_within_reach(mandate, trading, limit)
    one_way, constant = traded(0.5 * securities)
    constant += 0.5 * trading.closing
    mandate = mandate.with_row(MAX_TURNOVER, one_way, -np.inf, limit - constant)
    return replace(mandate, turnover_constant=constant)


def _check_cash_is_within_reach(mandate: Mandate, trading: Trading, limit: float) -> None:
    """Name the cash if investing it, or covering an overdraft, alone breaks the turnover limit."""
    if (budget := mandate.constraints.budget) is None:
        return
    invested, least, most = float(trading.held.sum()), budget, budget
    if (cash := trading.cash) is not None:
        invested -= trading.held[cash]
        least, most = budget - mandate.region.upper[cash], budget - mandate.region.lower[cash]
    purchases = min(max(invested, least), most) - invested
    needed = (abs(purchases) + trading.closing) / 2.0
    # If the positions that must be closed take most of the turnover, the cause is not the cash.
    if needed <= limit + _TOLERANCE or abs(purchases) <= 2.0 * trading.closing + _TOLERANCE:
        return
    action = "investing" if purchases > 0.0 else "raising"
    raise InfeasibleError(
        f"constraints.max_turnover: the account's cash is {1.0 - invested - trading.closing:z.1%} "
        f"of its wealth, and {action} enough to meet the budget takes a turnover of at least "
        f"{needed:.6g}, above the limit of {limit:g}. Raise the limit for this rebalance, or "
        "change the budget so that the cash can move in steps."
    )
