"""From target weights to numbers of shares that the account can pay for."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest.ledger import wealth_after_trading
from drcore.errors import InputError
from drcore.problem import CostModel

FRACTION = 1e-6  # of a share: the finest that brokers deal in
# Amounts below this share of the wealth are rounding error.
_ROUNDING = 1e-12
# Targets meet their budget only to the solver's tolerance.
_BUDGET = 1e-8

Bounds = tuple[Floats | float, Floats | float]
"""The least and the greatest weight of each asset."""


@dataclass(frozen=True)
class Account:
    """Shares held and their last prices, for each asset."""

    shares: Floats
    prices: Floats
    cash: float

    @property
    def wealth(self) -> float:
        """Cash and holdings together."""
        return self.cash + float(self.shares @ self.prices)

    @property
    def weights(self) -> Floats:
        """The holdings as shares of the wealth."""
        return self.shares * self.prices / self.wealth

    def after(self, trades: Floats, costs: CostModel) -> "Account":
        """The account once these shares are bought (+) and sold (-), and the costs are paid."""
        values = trades * self.prices
        cash = self.cash - (float(values.sum()) + costs.total(values))
        return Account(self.shares + trades, self.prices, cash)


def share_orders(
    account: Account,
    targets: Floats,
    costs: CostModel,
    *,
    bounds: Bounds = (-np.inf, np.inf),
    fractional: bool = False,
    min_trade: float = 0.0,
    min_position: float = 0.0,
) -> Floats:
    """Shares to buy (+) or sell (-). Cash is not negative after them and their costs.

    Each trade is rounded to the nearest lot, and dropped if it is worth less than `min_trade` or
    than its fee. Then the most overweight assets give way until the cash suffices, and leftover
    cash buys the most underweight. A position whose target is zero is closed whole, however small
    or odd. No position, long or short, is rounded up to a size beyond its bound, nor down to
    less than `min_position` while the cash can be found elsewhere.
    """
    if not account.wealth > 0.0:
        raise InputError(f"The account is worth {account.wealth:g}: there is nothing to invest.")
    if targets.sum() > 1.0 + _BUDGET:
        raise InputError(
            f"The targets sum to {targets.sum():g}, and orders never borrow cash. "
            "Set constraints.budget to 1 or less, and let no cash asset go below 0. "
            "Weights of your own must sum to 1 or less."
        )
    left = wealth_after_trading(account.weights, targets, costs.in_shares_of(account.wealth))
    if not (wealth := account.wealth * left) > 0.0:
        raise InputError(
            f"costs.order_fee: the orders would cost more than the account's {account.wealth:,.2f}."
        )
    lot = FRACTION if fractional else 1.0
    book = _Book(account, targets, bounds, wealth, costs, lot, min_trade)
    if min_position:
        book.keep_at_least(np.sign(targets) * min_position * wealth)
    book.raise_cash()
    book.spend(max(1.0 - float(targets.sum()), 0.0) * wealth)
    return book.trades


class _Book:
    """Trades in the making, counted in lots."""

    def __init__(
        self,
        account: Account,
        targets: Floats,
        bounds: Bounds,
        wealth: float,
        costs: CostModel,
        lot: float,
        min_trade: float,
    ) -> None:
        self._account, self._costs, self._lot = account, costs, lot
        self._lot_values = lot * account.prices
        self._dust = _ROUNDING * account.wealth

        def lots_to(values: Floats | float) -> Floats:
            return (values / account.prices - account.shares) / lot

        on_target = costs.left_alone(account.weights, targets)
        self._wanted = np.where(on_target, 0.0, lots_to(targets * wealth))
        self._fees = np.zeros(len(targets)) if costs.order_fees is None else costs.order_fees
        smallest = np.maximum(min_trade, self._fees)
        self._closed = targets == 0.0
        self._fewest = np.maximum(np.ceil(smallest / self._lot_values - _ROUNDING), 1.0)
        lower, upper = bounds
        # A long target is never overshot into a short position. Its own lower bound is not kept,
        # since the cash may not suffice to round every such position up.
        self._floor = np.ceil(lots_to(np.where(targets > 0.0, 0.0, lower * wealth - self._dust)))
        self._ceiling = np.floor(lots_to(upper * wealth + self._dust))
        self._preferred_floor = self._floor
        lots = np.maximum(np.minimum(np.round(self._wanted), self._ceiling), self._floor)
        self._lots = np.where(on_target | (np.abs(lots) < self._fewest), 0.0, lots)

    @property
    def trades(self) -> Floats:
        return np.where(self._closed, 0.0 - self._account.shares, self._lots * self._lot + 0.0)

    @property
    def _cash(self) -> float:
        return self._account.after(self.trades, self._costs).cash

    def keep_at_least(self, values: Floats) -> None:
        """Round each position away from zero where it would be smaller than its value here."""
        account = self._account
        lots = (
            (values - np.sign(values) * self._dust) / account.prices - account.shares
        ) / self._lot
        floor = np.where(values > 0.0, np.minimum(np.ceil(lots), self._ceiling), self._floor)
        ceiling = np.where(values < 0.0, np.maximum(np.floor(lots), self._floor), self._ceiling)
        self._preferred_floor, self._ceiling = floor, ceiling
        lots = np.clip(self._lots, floor, ceiling)
        self._lots = np.where(np.abs(lots) < self._fewest, self._lots, lots)

    def raise_cash(self) -> None:
        while (lacking := -self._cash) > self._dust:
            lots = self._moved(-np.maximum(lacking / len(self._lots) // self._lot_values, 1.0))
            possible = ~self._closed & (lots >= self._floor)
            if not possible.any():
                raise InputError(
                    f"No orders can cover a cash shortfall of {lacking:.2f}. "
                    "Lower the minimum trade, or allow fractional shares."
                )
            if (stays_large := possible & (lots >= self._preferred_floor)).any():
                possible = stays_large
            if (no_new_fee := possible & ((self._lots != 0.0) | (self._fees == 0.0))).any():
                possible = no_new_fee
            harm = np.where(possible, self._error(lots) - self._error(self._lots), np.inf)
            self._lots[harm.argmin()] = lots[harm.argmin()]

    def spend(self, reserve: float) -> None:
        """Cash above the reserve is off target too, so it counts in the distance."""
        while (spare := self._cash - reserve) > self._dust:
            short = self._wanted - self._lots
            affordable = (spare - self._fees * (self._lots == 0.0)) / (
                self._lot_values * (1.0 + self._costs.rates)
            )
            lots = self._moved(np.maximum(np.floor(np.minimum(short, affordable)), 1.0))
            outlay = self._outlay(lots) - self._outlay(self._lots)
            gain = self._error(self._lots) - self._error(lots) + spare**2 - (spare - outlay) ** 2
            unwanted = self._closed | (short <= 0.0) | (lots > self._ceiling)
            gain[unwanted | (outlay > spare + self._dust)] = 0.0
            if gain.max() <= 0.0:
                return
            self._lots[gain.argmax()] = lots[gain.argmax()]

    def _moved(self, steps: Floats) -> Floats:
        """Each asset's trade after its step, carried on past the sizes that are too small."""
        lots = self._lots + steps
        beyond = np.where(lots * steps > 0.0, np.sign(steps) * self._fewest, 0.0)
        return np.where(np.abs(lots) < self._fewest, beyond, lots)

    def _outlay(self, lots: Floats) -> Floats:
        values = lots * self._lot_values
        return values + self._costs.of_trades(values)

    def _error(self, lots: Floats) -> Floats:
        return ((lots - self._wanted) * self._lot_values) ** 2


def orders_of(positions: pd.DataFrame) -> pd.DataFrame:
    """By ticker. Sells come first, since they pay for the buys, and then the largest."""
    traded = positions[positions["trade"] != 0.0]
    orders = {
        "side": np.where(traded["trade"] < 0.0, "sell", "buy"),
        "quantity": traded["trade"].abs(),
        "price": traded["price"],
        "value": traded["trade"].abs() * traded["price"],
        "cost": traded["cost"],
    }
    return pd.DataFrame(orders).sort_values(["side", "value"], ascending=False)
