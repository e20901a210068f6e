"""One strategy's walk through history: decide, wait, trade, drift."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from drcore import checks
from drcore.arrays import Floats, Ints, Mask
from drcore.backtest.execution import Execution, Order
from drcore.backtest.ledger import Ledger, Trade
from drcore.backtest.market import Market
from drcore.backtest.plan import Plan
from drcore.backtest.policy import Decision, Policy
from drcore.errors import DrcoreError, InfeasibleError, InputError
from drcore.notice import Notice
from drcore.scenarios.base import floored_message
from drcore.scenarios.windows import Window


@dataclass(slots=True)
class DecisionRecord:
    """The record of one decision. Mean, VaR and CVaR are for `horizon` rows, in its scenarios."""

    status: str = "held"
    method: str = ""
    iterations: int = 0
    objective: float = np.nan
    gap: float = np.nan
    seconds: float = 0.0
    assets: int = 0
    horizon: int = 1
    mean: float = np.nan
    var: float = np.nan
    cvar: float = np.nan
    turnover: float = 0.0
    cost: float = 0.0


@dataclass
class Simulation:
    """What happened to one strategy. `run` fills it in."""

    name: str
    plan: Plan
    market: Market
    policy: Policy
    always_holds: bool = False  # on an infeasible date, whatever the rules say
    last: tuple[int, Decision] | None = None  # the latest decision that was solved, with its row
    targets: list[Floats] = field(default_factory=list)
    solves: list[DecisionRecord] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    floored: dict[int, int] = field(default_factory=dict)  # simulated returns, by decision row
    orders: list[tuple[Order, DecisionRecord]] = field(default_factory=list)
    ledger: Ledger = field(init=False)
    _execution: Execution = field(init=False)
    _has_bought: bool = False
    _waived: Mapping[int, str] = field(default_factory=dict)  # at the last decision
    _raised: dict[str, list[tuple[int, Notice]]] = field(default_factory=dict)  # by kind, with row

    def __post_init__(self) -> None:
        market, opening = self.market, self.plan.first_return_row - 1
        costs = self.plan.costs.in_shares_of(self.plan.rules.costs.capital or 1.0)
        self.ledger = Ledger(market.returns, market.risk_free, costs, opening, market.cash)
        self._execution = Execution(self.ledger, market, self.policy.position_limits, self._advance)

    def run(self, decided: Callable[[], None]) -> None:
        """Make every decision of the plan, calling `decided` after each."""
        for _ in self.steps():
            decided()

    def steps(self) -> Iterator[Decision | None]:
        """The same, yielding each decision once it is made, or None if it was infeasible."""
        history, windows = self.plan.history, self.plan.windows()
        universe = np.arange(len(history.assets))
        rows = self.plan.rows.tolist()
        for previous, row in zip([rows[0], *rows], rows, strict=False):
            self._execution.run_to(row)
            window = windows.ending_at(row)
            if (members := self.plan.members) is not None:
                self._note_new_members(row, members[row] & ~members[previous], window.assets)
            if window.assets is not universe:
                self._note_universe(row, universe, window.assets)
                universe = window.assets
            yield self._decide(row, window)
        self._execution.run_to(len(history.dates) - 1)
        for order, record in self.orders:
            record.turnover = sum(trade.turnover for trade in order.trades)
            record.cost = sum(trade.cost for trade in order.trades)
        self._note_untraded()
        for trade in self.ledger.trades:
            if trade.forced:
                self._note_forced_sale(trade)
        if self.floored:
            self._note_floored()
        for raised in self._raised.values():
            self._note_raised(raised)

    def _decide(self, row: int, window: Window) -> Decision | None:
        """Record a decision, and submit its order unless the holdings are to be kept."""
        held, is_first = self._execution.weights, not self._has_bought
        risk_free = self.plan.known_rate(row)
        record = DecisionRecord(assets=len(window.assets), horizon=self.policy.horizon)
        self.solves.append(record)
        began = time.perf_counter()
        try:
            decision = self.policy.decide(window, held, risk_free, is_first_purchase=is_first)
        except DrcoreError as error:
            message = f"{self.name}, deciding on {self.plan.history.day(row)}: {error}"
            if not isinstance(error, InfeasibleError):
                raise type(error)(message) from error.__cause__
            if self.plan.rules.on_infeasible == "raise" and not self.always_holds:
                advice = 'To keep the holdings on such dates, set on_infeasible = "hold".'
                raise type(error)(f"{message} {advice}") from error.__cause__
            self._note("infeasible", f"{message} The holdings were kept.", row, None, self.name)
            self.targets.append(held)
            return None
        record.seconds = time.perf_counter() - began
        self.last = row, decision
        self._record(row, decision, record)
        if decision.in_band:
            self._execution.cancel_unfinished()
            return decision
        order = Order(row + self.plan.lag, decision.targets, is_first)
        self._execution.submit(order)
        self.orders.append((order, record))
        self._has_bought = self._has_bought or self.policy.holds_securities(decision.targets)
        return decision

    def _record(self, row: int, decision: Decision, record: DecisionRecord) -> None:
        for notice in decision.notices:
            self._raised.setdefault(notice.kind, []).append((row, notice))
        if decision.floored:
            self.floored[row] = decision.floored
        if decision.waived is not self._waived:
            self._note_waived(row, decision.waived)
        solution, scenarios = decision.solution, decision.scenarios
        record.status = decision.status
        record.method, record.iterations = solution.method, solution.iterations
        record.objective, record.gap = solution.objective, solution.gap
        returns = scenarios.portfolio(decision.weights)
        record.mean = scenarios.expect(returns)
        record.var, record.cvar = scenarios.tail_risk(returns, self.plan.level)
        self.targets.append(decision.targets)
        if decision.in_band:
            record.status = "in-band"

    def _advance(self, row: int) -> None:
        if not self.ledger.advance(row):
            fees = " Order fees may have used up costs.capital." * (
                self.plan.rules.costs.order_fee > 0
            )
            raise InputError(
                f"{self.name} lost all its wealth on {self.plan.history.day(self.ledger.row)}. "
                f"Check the data for that date, or allow less leverage.{fees}"
            )

    def _note_universe(self, row: int, before: Ints, now: Ints) -> None:
        members = self.plan.members
        for asset in np.setdiff1d(before, now).tolist():
            if members is None or members[row, asset]:
                self._note_short_history(row, asset)
            else:
                self._note_asset("left-out", "is not a member, and is left out.", row, asset, None)
        for asset in np.setdiff1d(now, before).tolist():
            self._note_asset("joined", "has a full window, and can be held.", row, asset, None)

    def _note_new_members(self, row: int, new: Mask, eligible: Ints) -> None:
        """An asset that has become a member is still left out if it lacks a full window."""
        new[eligible] = False
        for asset in np.flatnonzero(new).tolist():
            self._note_short_history(row, asset)

    def _note_short_history(self, row: int, asset: int) -> None:
        what = "lacks a full window, and is left out."
        if self.plan.window is None:
            what += (
                f" It joins once it has {self.plan.min_window} returns in a row, and the "
                "expanding window then starts with the first of them."
            )
        self._note_asset("left-out", what, row, asset, None)

    def _note_waived(self, row: int, waived: Mapping[int, str]) -> None:
        for asset, bound in waived.items():
            if asset not in self._waived:
                what = f"cannot be held, so {self.name} waives its {bound} until it can."
                self._note_asset("bound-waived", what, row, asset, self.name)
        self._waived = waived

    def _note_untraded(self) -> None:
        """Delays get one notice for each asset: markets with different holidays have many."""
        delays: dict[int, list[int]] = {}
        for order, _ in self.orders:
            for asset, row in order.delayed.items():
                delays.setdefault(asset, []).append(row)
            for asset, (row, target) in order.dropped.items():
                what = f"has no price to trade at. Its {target:.1%} stays in cash."
                self._note_asset("not-traded", what, row, asset, self.name)
        for asset, (row, *later) in delays.items():
            what = f"has no real price, so {self.name}'s trade in it waits for the next one."
            self._note_asset("trade-delayed", what + self._also_on(later), row, asset, self.name)

    def _also_on(self, rows: list[int]) -> str:
        days = [self.plan.history.day(row) for row in rows]
        return f" The same happened on {checks.listing(days)}." if days else ""

    def _note_raised(self, raised: list[tuple[int, Notice]]) -> None:
        """One notice for all the decisions that gave one kind: the first one's, and the dates."""
        row, notice = raised[0]
        message = f"{self.name}, deciding on {self.plan.history.day(row)}: {notice.message}"
        message += self._also_on(sorted({other for other, _ in raised} - {row}))
        self._note(notice.kind, message, row, notice.asset, self.name)

    def _note_forced_sale(self, trade: Trade) -> None:
        for asset in np.flatnonzero(trade.bought).tolist():
            what = (
                f"has its last price before its returns stop, so {self.name} closed its "
                f"{-trade.bought[asset]:.1%} position at that price."
            )
            self._note_asset("delisted", what, trade.row, asset, self.name)

    def _note_floored(self) -> None:
        """One notice for the whole run: a heavy tail would otherwise give one for each decision."""
        first = min(self.floored)
        message = (
            f"{floored_message(sum(self.floored.values()))} They were in {len(self.floored)} of "
            f"the {len(self.solves)} decisions of {self.name}, "
            f"first on {self.plan.history.day(first)}."
        )
        self._note("floored", message, first, None, self.name)

    def _note_asset(self, kind: str, what: str, row: int, asset: int, strategy: str | None) -> None:
        name = str(self.plan.history.assets[asset])
        self._note(kind, f"On {self.plan.history.day(row)}, {name} {what}", row, name, strategy)

    def _note(
        self, kind: str, message: str, row: int, asset: str | None, strategy: str | None
    ) -> None:
        date = self.plan.history.dates[row].date()
        self.notices.append(Notice(kind, message, asset, date, strategy))
