"""What trading and holding cost. The optimiser, the ledger and the orders ask the same object."""

from collections.abc import Collection, Hashable, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from drcore import checks
from drcore.arrays import Floats, Ints, Mask
from drcore.errors import InputError
from drcore.problem.constraints import PerAsset, check_per_asset, listed_values
from drcore.problem.mandate import Mandate, per_asset

BASIS_POINT = 1e-4
# A target this near to the weight held is that weight, to the solver's tolerance.
_SAME_WEIGHT = 1e-9


@dataclass(frozen=True)
class Costs:
    """The costs of an account, as the user states them.

    In a mapping by asset, "*" stands for the assets not named, which are otherwise free. A rate
    per year is decimal, and compounds over the rows of a year as the risk-free rate does.

    Attributes:
        bps: Basis points of the value traded: a number, or by asset.
        order_fee: Money for each order, which is a trade in one asset. No objective weighs it.
        capital: The opening wealth, in the same money. It gives `order_fee` its scale.
        short_fee: Per year, on the value of short positions at the start of each row: a number,
            or by asset.
        borrow_spread: Per year above the risk-free rate, on negative cash. The proceeds of short
            sales count as cash.
    """

    bps: PerAsset = 0.0
    order_fee: float = 0.0
    capital: float | None = None
    short_fee: PerAsset = 0.0
    borrow_spread: float = 0.0

    def __post_init__(self) -> None:
        checks.widen(self)
        _check_bps("bps", self.bps)
        check_per_asset("short_fee", self.short_fee, infinite=False)
        for fee in listed_values(self.short_fee):
            _check_yearly("short_fee", fee)
        _check_yearly("borrow_spread", self.borrow_spread)
        fee = checks.number("order_fee", self.order_fee, at_least=0.0)
        if self.capital is not None:
            if fee >= checks.number("capital", self.capital, above=0.0):
                raise InputError(
                    f"order_fee: one order at {fee:g} would use up the capital of "
                    f"{self.capital:g}. Give both in the same money."
                )
        elif fee:
            raise InputError(
                f"capital: an order_fee of {fee:g} is money, so it needs the opening wealth, "
                "such as capital = 100_000."
            )

    @property
    def has_financing(self) -> bool:
        """Whether holding a short position, or borrowing, costs anything."""
        return bool(self.borrow_spread or any(listed_values(self.short_fee)))

    def for_others(self, assets: Collection[Hashable], others: Iterable[Hashable]) -> Self:
        """Costs that were stated for `assets`, for another list. A new name pays as "*" does."""
        kept = {*others, checks.OTHERS}

        def narrowed(values: Any) -> Any:
            if not hasattr(values, "items"):
                if np.ndim(values) == 0:
                    return values
                values = dict(zip(assets, values, strict=False))
            return {name: value for name, value in values.items() if name in kept}

        return replace(self, bps=narrowed(self.bps), short_fee=narrowed(self.short_fee))

    def for_assets(
        self,
        assets: "pd.Index[Any] | range",
        cash: int | None = None,
        periods_per_year: float = 1.0,
    ) -> "CostModel":
        """Matched to a list of assets, and to rows. The asset at position `cash` has no fee."""
        securities = np.arange(len(assets)) != cash
        rates = per_asset("costs.bps or cost_bps", self.bps, assets, 0.0) * BASIS_POINT * securities
        order_fees = self.order_fee * securities if self.order_fee else None
        if not self.has_financing:
            return CostModel(rates, order_fees=order_fees)
        yearly = per_asset("costs.short_fee", self.short_fee, assets, 0.0) * securities
        by_row = np.expm1(np.log1p(np.append(yearly, self.borrow_spread)) / periods_per_year)
        return CostModel(
            rates, order_fees=order_fees, short_rates=by_row[:-1], borrow_rate=float(by_row[-1])
        )


def costs_from(costs: Costs | None, cost_bps: PerAsset) -> Costs:
    """From the keywords `costs` and `cost_bps`, which is its short form."""
    if costs is None and isinstance(cost_bps, float):
        return _flat_costs(cost_bps)
    _check_bps("cost_bps", cost_bps)
    if costs is None:
        return Costs(cost_bps)
    if not isinstance(costs, Costs):
        raise InputError(f"costs: expected drcore.Costs, got {costs!r}.")
    if any(listed_values(cost_bps)):
        raise InputError(
            "cost_bps: it is short for costs=Costs(bps=...). Give only one of the two."
        )
    return costs


@lru_cache(maxsize=16)
def _flat_costs(bps: float) -> Costs:
    """Kept, since the checks are a tenth of a small solve."""
    _check_bps("cost_bps", bps)
    return Costs(bps)


@dataclass(frozen=True)
class CostModel:
    """Costs as arrays over a list of assets. None stands for zeros."""

    rates: Floats  # the share of the value traded
    _: KW_ONLY
    order_fees: Floats | None = None  # in the unit of the values traded: at first, money
    short_rates: Floats | None = None  # the share of a short position's value, for one row
    borrow_rate: float = 0.0  # the share of negative cash, for one row

    @property
    def has_financing(self) -> bool:
        """Whether holding a short position, or borrowing, costs anything."""
        return self.short_rates is not None or self.borrow_rate > 0.0

    @property
    def is_free(self) -> bool:
        """Whether an objective has nothing to weigh. It cannot weigh fees by the order."""
        return not self.has_financing and not self.rates.any()

    def of_trades(self, values: Floats) -> Floats:
        """The cost of buying (+) or selling (-) this value of each asset."""
        costs = self.rates * np.abs(values)
        return costs if self.order_fees is None else costs + self.order_fees * (values != 0.0)

    def total(self, values: Floats) -> float:
        """The same for all the trades together."""
        return float(self.of_trades(values).sum())

    def of_orders(self, ordered: Mask) -> float:
        """The fees alone, for an order in each of these assets."""
        return 0.0 if self.order_fees is None else float(self.order_fees @ ordered)

    def of_holding(self, values: Floats, cash: float) -> float:
        """The cost of holding these values of the assets, and this much cash, for one row."""
        shorts = 0.0 if self.short_rates is None else self.short_rates @ np.maximum(-values, 0.0)
        return float(shorts) + self.borrow_rate * max(-cash, 0.0)

    def left_alone(self, held: Floats, targets: Floats) -> Mask:
        """The weights that are on target, and so not worth a fee."""
        if self.order_fees is None:
            return np.zeros(len(held), dtype=bool)
        near = np.abs(targets - held) <= np.where(targets == 0.0, 0.0, _SAME_WEIGHT)
        return near & (self.order_fees > 0.0)

    def in_shares_of(self, wealth: float) -> Self:
        """For values that are shares of this much money."""
        if self.order_fees is None:
            return self
        return replace(self, order_fees=self.order_fees / wealth)

    def subset(self, chosen: Ints) -> Self:
        """For some of the assets."""
        return type(self)(
            self.rates[chosen],
            order_fees=None if self.order_fees is None else self.order_fees[chosen],
            short_rates=None if self.short_rates is None else self.short_rates[chosen],
            borrow_rate=self.borrow_rate,
        )

    def spread(self, held_rows: float, scenario_rows: int = 1) -> Self:
        """What one scenario bears: its share of a trade held so many rows, and its financing."""
        return type(self)(
            self.rates / held_rows * scenario_rows,
            short_rates=None if self.short_rates is None else self.short_rates * scenario_rows,
            borrow_rate=self.borrow_rate * scenario_rows,
        )

    def charged_to(self, mandate: Mandate, held: Floats) -> Mandate:
        """The mandate with the cost of trading from these weights, and of holding the new ones.

        Without a budget, the spread is no kink in one weight: see `problem.borrowing`.
        """
        if not self.has_financing or self.rates.any():
            mandate = mandate.with_charge(held, self.rates)
        if not self.has_financing:
            return mandate
        points, slopes = np.zeros(len(held)), np.zeros(len(held))
        if self.short_rates is not None:
            slopes += self.short_rates
        if (budget := mandate.constraints.budget) is not None:
            # The account's cash is 1 - budget, and the weight of the cash asset if there is one.
            if mandate.cash is None:
                interest = self.borrow_rate * max(budget - 1.0, 0.0)
                mandate = replace(mandate, fixed_charge=mandate.fixed_charge + interest)
            else:
                points[mandate.cash], slopes[mandate.cash] = budget - 1.0, self.borrow_rate
        return _with_shortfall_charge(mandate, points, slopes)


def _with_shortfall_charge(mandate: Mandate, points: Floats, slopes: Floats) -> Mandate:
    """With the cost slopes * max(points - x, 0), which is slopes * (|x - p| - (x - p)) / 2."""
    halves = np.where(mandate.region.lower < points, slopes / 2.0, 0.0)
    if not halves.any():
        return mandate
    fixed = mandate.fixed_charge + float(halves @ points)
    linear = replace(mandate, charge=mandate.charge - halves, fixed_charge=fixed)
    return linear.with_charge(points, halves)


def _check_bps(name: str, bps: PerAsset) -> None:
    check_per_asset(name, bps, infinite=False)
    for value in listed_values(bps):
        checks.number(name, value, at_least=0.0, below=1.0 / BASIS_POINT)


def _check_yearly(name: str, rate: object) -> None:
    if (value := checks.number(name, rate, at_least=0.0)) >= 1.0:
        raise InputError(f"{name}: rates are decimal, so {value:g}% a year is {value / 100:g}.")
