"""One strategy's walk through history: decide, wait, trade, drift."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from drcore.arrays import Floats, Ints, Mask
from drcore.backtest.ledger import Ledger, Trade
from drcore.backtest.plan import Plan
from drcore.backtest.strategy import Policy
from drcore.errors import DrcoreError, InfeasibleError, InputError
from drcore.notice import Notice
from drcore.scenarios.base import floored_message
from drcore.scenarios.windows import Window, Windows
from drcore.stats.risk import tail_risk


@dataclass(slots=True)
class Solve:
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
    policy: Policy
    targets: list[Floats] = field(default_factory=list)
    solves: list[Solve] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    floored: dict[int, int] = field(default_factory=dict)  # simulated returns, by decision row
    ledger: Ledger = field(init=False)
    _waived: Mapping[int, str] = field(default_factory=dict)  # at the last decision

    def __post_init__(self) -> None:
        plan = self.plan
        opening = plan.first_return_row - 1
        self.ledger = Ledger(plan.history.returns, plan.risk_free, plan.cost_rates, opening)

    def run(self, decided: Callable[[], None]) -> None:
        """Make every decision of the plan, calling `decided` after each."""
        history = self.plan.history
        windows = Windows(
            history.returns,
            history.dates,
            self.plan.window,
            self.plan.members,
            self.plan.min_window,
        )
        orders: deque[tuple[int, Floats, Solve]] = deque()
        universe = np.arange(len(history.assets))
        rows = self.plan.rows.tolist()
        for previous, row in zip([rows[0], *rows], rows, strict=False):
            while orders and orders[0][0] <= row:
                self._trade(*orders.popleft())
            self._advance(row)
            window = windows.ending_at(row)
            if (members := self.plan.members) is not None:
                self._note_new_members(row, members[row] & ~members[previous], window.assets)
            if window.assets is not universe:
                self._note_universe(row, universe, window.assets)
                universe = window.assets
            # With orders still waiting, the next trade will start from the last of them.
            held = orders[-1][1] if orders else self.ledger.weights
            if self._decide(row, window, held):
                orders.append((row + self.plan.lag, self.targets[-1], self.solves[-1]))
            decided()
        for order in orders:
            self._trade(*order)
        self._advance(len(history.dates) - 1)
        for trade in self.ledger.trades:
            if trade.forced:
                self._note_forced_sale(trade)
        if self.floored:
            self._note_floored()

    def _decide(self, row: int, window: Window, held: Floats) -> bool:
        """Record a decision. False if it is to keep the holdings."""
        record = Solve(assets=len(window.assets), horizon=self.policy.horizon)
        self.solves.append(record)
        began = time.perf_counter()
        try:
            decision = self.policy.decide(window, held)
        except DrcoreError as error:
            message = f"{self.name}, deciding on {self.plan.history.day(row)}: {error}"
            if not isinstance(error, InfeasibleError):
                raise type(error)(message) from None
            if not self.plan.hold_if_infeasible:
                advice = 'To keep the holdings on such dates, set on_infeasible = "hold".'
                raise InfeasibleError(f"{message} {advice}") from None
            self._note("infeasible", f"{message} The holdings were kept.", row, None, self.name)
            self.targets.append(held)
            return False
        record.seconds = time.perf_counter() - began
        if decision.floored:
            self.floored[row] = decision.floored
        if decision.waived is not self._waived:
            self._note_waived(row, decision.waived)
        solution, scenarios = decision.solution, decision.scenarios
        record.status = "optimal" if solution.proven_global else "local"
        record.method, record.iterations = solution.method, solution.iterations
        record.objective, record.gap = solution.objective, solution.gap
        returns = scenarios.returns.dot(decision.weights)
        record.mean = scenarios.expect(returns)
        record.var, record.cvar = tail_risk(returns, self.plan.level, scenarios.unequal)
        self.targets.append(decision.targets)
        if decision.in_band:
            record.status = "in-band"
        return not decision.in_band

    def _trade(self, row: int, targets: Floats, record: Solve) -> None:
        self._advance(row)
        if row in self.plan.history.rows_with_gaps:
            unpriced = np.isnan(self.plan.history.returns[row])
            for asset in np.flatnonzero(unpriced & (targets != 0.0)).tolist():
                what = f"has no price to trade at. Its {targets[asset]:.1%} stays in cash."
                self._note_asset("not-traded", what, row, asset, self.name)
            targets = np.where(unpriced, 0.0, targets)
        trade = self.ledger.trade(targets)
        record.turnover, record.cost = trade.turnover, trade.cost

    def _advance(self, row: int) -> None:
        if not self.ledger.advance(row):
            raise InputError(
                f"{self.name} lost all its wealth on {self.plan.history.day(self.ledger.row)}. "
                "Check the data for that date, or allow less leverage."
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
        """Those that stay out, though no longer for the reason that their last notice gave."""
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
