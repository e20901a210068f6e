"""From a decision to trades: after the lag, and only at real prices."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.backtest.ledger import Ledger, Trade
from drcore.backtest.market import Market
from drcore.problem.cardinality import PositionLimits

# A smaller change of weight is rounding error, and not worth waiting for.
_NO_TRADE = 1e-12


@dataclass
class Order:
    """The targets of one decision, and the trades that have been made towards them."""

    row: int  # at whose close it is next tried
    targets: Floats
    is_first_purchase: bool
    trades: list[Trade] = field(default_factory=list)
    delayed: dict[int, int] = field(default_factory=dict)  # by halted asset, its first such row
    dropped: dict[int, tuple[int, float]] = field(default_factory=dict)  # unlisted: row, target


class Execution:
    """Carries orders out in a ledger.

    A halted asset keeps its position, while the others trade. When it reopens, the portfolio is
    brought to the same targets, unless a later order has taken their place.
    """

    def __init__(
        self, ledger: Ledger, market: Market, limits: PositionLimits, advance: Callable[[int], None]
    ) -> None:
        """`advance` moves the ledger to the close of a row."""
        self._ledger, self._market, self._advance = ledger, market, advance
        self._limits = limits
        self._queue: deque[Order] = deque()
        self._unfinished: Order | None = None

    @property
    def weights(self) -> Floats:
        """Where the next trade will start: from the last order in the queue, if there is one."""
        return self._queue[-1].targets if self._queue else self._ledger.weights

    def submit(self, order: Order) -> None:
        """Orders must come in the order of their rows."""
        self._queue.append(order)

    def cancel_unfinished(self) -> None:
        """Stop waiting for halted assets."""
        self._unfinished = None

    def run_to(self, row: int) -> None:
        """Make the trades that are due up to the close of `row`, and move the ledger there."""
        while (order := self._next(row)) is not None:
            self._advance(order.row)
            self._unfinished = self._fill(order)
        self._advance(row)

    def _next(self, until: int) -> Order | None:
        due = self._queue[0].row if self._queue else until + 1
        if self._unfinished is not None and self._unfinished.row < min(due, until + 1):
            return self._unfinished
        return self._queue.popleft() if due <= until else None

    def _fill(self, order: Order) -> Order | None:
        """Trade what can be traded. Returns the order if the rest has a later chance."""
        row, market = order.row, self._market
        if row not in market.rows_with_gaps:
            order.trades.append(self._ledger.trade(order.targets))
            return None
        if (ended := np.isnan(market.returns[row]) & (order.targets != 0.0)).any():
            order.dropped |= {j: (row, order.targets[j]) for j in np.flatnonzero(ended).tolist()}
            order.targets = np.where(ended, 0.0, order.targets)
        held, halted = self._ledger.weights, market.halted[row]
        order.trades.append(self._ledger.trade(self._funded(order.targets, held, halted), halted))
        waiting = np.flatnonzero(halted & (np.abs(order.targets - held) > _NO_TRADE))
        order.delayed = dict.fromkeys(waiting.tolist(), row) | order.delayed
        # A trade at the last close would earn nothing, so that row is not searched.
        reopenings = np.flatnonzero(~market.halted[row + 1 : -1, waiting].all(axis=1))
        if not len(reopenings):
            return None
        order.row = row + 1 + int(reopenings[0])
        return order

    def _funded(self, targets: Floats, held: Floats, halted: Mask) -> Floats:
        """The targets with purchases scaled down, so that none spends a delayed sale's proceeds."""
        if not halted.any():
            return targets
        change = np.where(halted, 0.0, targets - held)
        securities = np.arange(len(held)) != self._market.cash
        allowed = max(float((targets - held)[securities].sum()), 0.0)
        if (excess := float(change[securities].sum()) - allowed) > 0.0:
            purchases = np.where(securities, np.maximum(change, 0.0), 0.0)
            change -= purchases * (excess / purchases.sum())
        change[self._not_yet_opened(targets, held, change)] = 0.0
        # A cash column takes up the difference, as the account's cash does without one.
        change[~securities] += (targets - held - change).sum()
        return held + change

    def _not_yet_opened(self, targets: Floats, held: Floats, change: Floats) -> Ints:
        """The new positions that must wait: for enough money, or for a halted one's place."""
        limits = self._limits
        new = limits.counted & (held == 0.0) & (change != 0.0)
        too_small = new & (np.abs(change) < limits.least - _NO_TRADE)
        places = limits.most - np.count_nonzero((held + change)[limits.counted & ~new])
        by_size = np.argsort(-np.abs(targets), kind="stable")
        unplaced = by_size[(new & ~too_small)[by_size]][max(places, 0) :]
        return np.concatenate((np.flatnonzero(too_small), unplaced))
