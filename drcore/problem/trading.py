"""Trading from the present holdings: what it costs, and a limit on how much of it there is."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import calendar, checks
from drcore.arrays import Floats
from drcore.errors import InfeasibleError, InputError
from drcore.problem.constraints import PerAsset, check_per_asset
from drcore.problem.costs import CostModel
from drcore.problem.mandate import MAX_TURNOVER, Mandate, per_asset

# Weights meet their limits only to the solver's tolerance.
_TOLERANCE = 1e-8


@dataclass(frozen=True)
class Trading:
    """The weights held, and what it costs to change them."""

    held: Floats
    costs: CostModel | None = None  # per scenario period; None if the objective ignores them
    closing: float = 0.0  # the size of the positions in other assets, which must all be closed
    is_first_purchase: bool = False  # which no turnover limit binds

    @classmethod
    def checked(
        cls, holdings: PerAsset | None, costs: CostModel, assets: "pd.Index[Any] | range"
    ) -> Self:
        """From the user's holdings."""
        if holdings is None:
            holdings = 0.0
        elif np.ndim(holdings) == 0 and not isinstance(holdings, Mapping):  # type: ignore[arg-type]
            raise InputError(f"holdings: expected weights by asset, got {holdings!r}.")
        check_per_asset("holdings", holdings, infinite=False)
        held = per_asset("holdings", holdings, assets, 0.0)
        return cls(held, None if costs.is_free else costs, is_first_purchase=not held.any())


def rows_per_year(returns: object, given: float | None) -> float:
    """The scenario periods in a year: as given, or as the dates of the returns show."""
    if given is not None:
        return checks.number("periods_per_year", given, above=0.0)
    index = calendar.as_local(returns.index) if isinstance(returns, pd.DataFrame) else None
    if not isinstance(index, pd.DatetimeIndex):
        raise InputError(
            "periods_per_year: short_fee and borrow_spread are per year, and the scenarios have "
            "no dates. Say how many of their periods make a year, such as 252."
        )
    return calendar.periods_per_year(index.dropna().unique().sort_values())


def with_trading(mandate: Mandate, trading: Trading) -> Mandate:
    """The mandate with the cost of trading, and with its turnover limit."""
    if trading.costs is not None:
        mandate = trading.costs.charged_to(mandate, trading.held)
    limit = mandate.constraints.max_turnover
    if limit is None or trading.is_first_purchase:
        return mandate
    _check_cash_is_within_reach(mandate, trading, limit)
    one_way = 0.5 * mandate.securities
    return mandate.with_kinked_row(
        MAX_TURNOVER, trading.held, one_way, limit, 0.5 * trading.closing
    )


def _check_cash_is_within_reach(mandate: Mandate, trading: Trading, limit: float) -> None:
    """Name the cash if investing it, or covering an overdraft, alone breaks the turnover limit."""
    if (budget := mandate.constraints.budget) is None:
        return
    invested, least, most = float(trading.held.sum()), budget, budget
    if (cash := mandate.cash) is not None:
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
