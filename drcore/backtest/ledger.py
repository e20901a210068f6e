"""The account: holdings that drift, trades that cost, and cash that earns the risk-free rate.

Holdings are shares of the wealth at the last close before trading. A trade's cost is thus missing
from them, and shows in the return of the row that the trade opens.
"""

from typing import NamedTuple

import numpy as np

from drcore.arrays import Floats, Mask
from drcore.compiled import entry
from drcore.problem import CostModel

# Weights meet their budget only to the solver's tolerance, so a total loss can leave this much.
_RUIN = -1.0 + 1e-8
# The traded part of an account pays a cost of up to this share of itself. More is borrowed, as when
# only a long and a short position of the same size are traded.
_BEARABLE = 0.1


class Trade(NamedTuple):
    """Values as shares of the wealth before the trade."""

    row: int  # at whose close it was made
    bought: Floats  # negative where sold
    cost: float
    turnover: float  # one way: half the value of the securities traded
    forced: bool = False
    order_fees: float = 0.0  # a part of the cost


class Ledger:
    """Starts in cash at the close of a row, and only moves forward."""

    def __init__(
        self,
        returns: Floats,
        risk_free: Floats,
        costs: CostModel,
        row: int,
        cash: int | None = None,
    ) -> None:
        """`cash` is a column that stands for cash. Money moved in or out of it is not turnover.

        Order fees are shares of the opening wealth.
        """
        self._returns, self._risk_free, self._costs = returns, risk_free, costs
        self._one_way = np.where(np.arange(returns.shape[1]) == cash, 0.0, 0.5)
        self._account = np.zeros(returns.shape[1] + 1)  # the assets, then cash
        self._account[-1] = 1.0
        self.row = row
        self.earned = np.zeros(len(returns))
        self.financing = np.zeros(len(returns))  # short fees and the spread, paid on each row
        self.trades: list[Trade] = []
        self._cash = np.append(self._one_way == 0.0, True)  # the entries of the account that are

    @property
    def weights(self) -> Floats:
        """The drifted holdings, as shares of the present wealth."""
        weights = np.empty(len(self._one_way))
        _shares(self._account, weights)
        return weights

    def advance(self, row: int) -> bool:
        """Earn the returns up to the close of `row`. False if all wealth is lost on the way.

        A holding that has no return on a row is sold at its last price.
        """
        is_financed = self._costs.has_financing
        while self.row < row:
            stop = self._finance_next_row() if is_financed else row
            self.row = _drift(
                self._account,
                self._returns,
                self._risk_free,
                self.financing,
                self.row,
                stop,
                self.earned,
            )
            if self.earned[self.row] <= _RUIN:
                return False
            if self.row < stop:
                self._sell(np.isnan(self._returns[self.row + 1]))
        return True

    def trade(self, targets: Floats, kept: Mask | None = None) -> Trade:
        """Rebalance to the target weights at the present close, but for the `kept` positions."""
        if kept is not None:
            targets = np.where(kept, np.nan, targets)
        bought = np.empty(len(targets))
        cost, fees = _trade(self._account, targets, self._present_costs(), bought)
        turnover = float(self._one_way.dot(np.abs(bought)))
        self.trades.append(Trade(self.row, bought, cost, turnover, False, fees))
        return self.trades[-1]

    def _present_costs(self) -> CostModel:
        """A fee in money is a smaller share of a wealth that has grown."""
        if self._costs.order_fees is None:
            return self._costs
        return self._costs.in_shares_of(float(np.prod(1.0 + self.earned[: self.row + 1])))

    def _finance_next_row(self) -> int:
        """Work out what the present positions cost to hold for the next row, and return it."""
        cash = float(self._account[self._cash].sum())
        self.financing[self.row + 1] = self._costs.of_holding(self._account[:-1], cash)
        return self.row + 1

    def _sell(self, which: Mask) -> None:
        sold = np.where(which, self._account[:-1], 0.0)
        costs = self._present_costs()
        cost, fees = costs.total(sold), costs.of_orders(sold != 0.0)
        self._account[:-1] -= sold
        self._account[-1] += sold.sum() - cost
        turnover = float(self._one_way @ np.abs(sold))
        self.trades.append(
            Trade(self.row, 0.0 - sold, cost, turnover, forced=True, order_fees=fees)
        )


@entry("vector out_vector")
def _shares(account: Floats, weights: Floats) -> None:
    wealth = 0.0
    for j in range(len(account)):
        wealth += account[j]
    for j in range(len(weights)):
        weights[j] = account[j] / wealth


def wealth_after_trading(held: Floats, targets: Floats, costs: CostModel) -> float:
    """The share of wealth that is left after trading from one set of weights to another."""
    account = np.append(held, 1.0 - held.sum())
    _trade(account, targets, costs, np.empty(len(held)))
    return float(account.sum())


def _trade(
    account: Floats, targets: Floats, costs: CostModel, bought: Floats
) -> tuple[float, float]:
    """`_rebalance` with a fee for each order. Returns the whole cost, and the fees within it.

    A position that is on target gets no order. The rest of the account pays the cost, and is
    brought to its targets in proportion, so that a fully invested account does not borrow.
    """
    if costs.order_fees is None:
        return _rebalance(account, targets, costs.rates, bought), 0.0
    wealth = account.sum()
    targets = np.where(costs.left_alone(account[:-1] / wealth, targets), np.nan, targets)
    fees = costs.of_orders(~np.isnan(targets))
    aside = np.where(np.isnan(targets), account[:-1], 0.0)
    trades = np.nan_to_num(targets * wealth - account[:-1])
    if (wealth - aside.sum()) * _BEARABLE <= costs.total(trades):
        aside[:] = 0.0
    account[:-1] -= aside
    share = account.sum() / wealth
    account[-1] -= fees
    cost = fees + _rebalance(account, targets / share, costs.rates, bought)
    account[:-1] += aside
    return cost, fees


@entry("out_vector matrix vector vector int int out_vector")
def _drift(
    account: Floats,
    returns: Floats,
    risk_free: Floats,
    financing: Floats,
    start: int,
    stop: int,
    earned: Floats,
) -> int:
    """Returns the row reached: short of `stop` before a holding's missing return, or on ruin."""
    cash = len(account) - 1
    for row in range(start + 1, stop + 1):
        wealth = balance = account[cash] * (1.0 + risk_free[row]) - financing[row]
        for j in range(cash):
            if account[j] != 0.0:
                wealth += account[j] * (1.0 + returns[row, j])
        if np.isnan(wealth):
            return row - 1
        earned[row] = wealth - 1.0
        if earned[row] <= _RUIN:
            return row
        account[cash] = balance / wealth
        for j in range(cash):
            if account[j] != 0.0:
                account[j] *= (1.0 + returns[row, j]) / wealth
    return stop


@entry("out_vector vector vector out_vector")
def _rebalance(account: Floats, targets: Floats, rates: Floats, bought: Floats) -> float:
    """Solve V' = V - sum(rate * |target * V' - held|), trade, and return the cost.

    The equation is convex and piecewise linear in V', so Newton's method from V ends on the root
    after at most one step for each asset. A target of NaN leaves its position as it is.
    """
    cash = len(targets)
    before = 0.0
    for j in range(cash + 1):
        before += account[j]
    after = before
    for _ in range(cash + 1):
        numerator, denominator = before, 1.0
        for j in range(cash):
            if np.isnan(targets[j]):
                continue
            signed_rate = rates[j] if targets[j] * after > account[j] else -rates[j]
            numerator += signed_rate * account[j]
            denominator += signed_rate * targets[j]
        if not numerator / denominator < after:
            break
        after = numerator / denominator
    account[cash] = after
    for j in range(cash):
        position = account[j] if np.isnan(targets[j]) else targets[j] * after
        bought[j] = position - account[j]
        account[j] = position
        account[cash] -= position
    return before - after
