"""Turning the past and the current holdings into target weights, for backtests and live runs."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drcore.arrays import Floats, Ints
from drcore.backtest.beliefs import Beliefs
from drcore.backtest.benchmark import with_stressed_benchmark
from drcore.backtest.scenarios import ScenarioSource
from drcore.backtest.strategy import Strategy, generator_of
from drcore.calendar import as_local
from drcore.errors import InfeasibleError
from drcore.models import EqualWeight, FixedMix
from drcore.notice import Notice
from drcore.problem import CostModel, Model, Solution
from drcore.problem.benchmark import needing_benchmark
from drcore.problem.cardinality import PositionLimits
from drcore.problem.mandate import Mandate
from drcore.problem.model import NoReward, NoRisk
from drcore.problem.optimize import solve
from drcore.problem.relative import relative_to_benchmark
from drcore.problem.scenario_set import ScenarioSet, no_benchmark
from drcore.problem.solution import weights_of
from drcore.problem.trading import Trading
from drcore.scenarios.windows import Window

SHORT_WINDOW = "short-window"
"""The kind of the notice that a window has more assets than rows."""
NO_REWARD, NO_RISK = "no-reward", "no-risk"
"""The kinds of the notices that a model had no optimum, and its stand-in was followed."""
GIVEN = "given"
"""The method, and the status, of a decision by the user's own weights."""

# A smaller weight is a zero to the solver's tolerance. Held, it would give cash a volatility.
_DUST = 1e-9
# Interior-point methods stop this far from a portfolio that holds no security at all.
_ALL_CASH = 1e-6


class Decision(NamedTuple):
    """Target weights, with the problem and the solution behind them."""

    targets: Floats  # for every asset; zero for those without a full window
    weights: Floats  # for the assets of the window
    solution: Solution
    scenarios: ScenarioSet
    assets: Ints  # of the window, as positions among all
    in_band: bool  # the holdings are close enough, so nothing is to be traded
    rows: int  # of the window
    floored: int  # how many simulated returns were raised to -100%
    waived: Mapping[int, str]  # the bounds that lapse, by the position of an asset left out
    risk_free: float  # what cash was expected to earn in a row
    mandate: Mandate  # for the assets of the window
    trading: Trading | None  # None if the problem did not depend on the holdings
    notices: tuple[Notice, ...]  # about the window and the solve; without date or strategy

    @property
    def status(self) -> str:
        """What kind of answer the solution is."""
        if self.solution.method == GIVEN:
            return GIVEN
        if any(notice.kind in (NO_REWARD, NO_RISK) for notice in self.solution.notices):
            return "least-risk"
        return "optimal" if self.solution.proven_global else "local"


class Policy:
    """Makes a strategy's decisions. It sees one window at a time, and never the future."""

    def __init__(
        self,
        strategy: Strategy,
        assets: "pd.Index[Any]",
        costs: CostModel | None,
        band: float,
        cash: int | None = None,
        benchmark: Hashable | None = None,
    ) -> None:
        """`costs` are those that the objective weighs, per scenario period.

        `cash` is the position of a column that stands for the account's cash. `benchmark` is the
        name of the benchmark, if the windows have one.
        """
        self._cash, self._securities = cash, np.arange(len(assets)) != cash
        self._model, self._method = _on_local_dates(strategy.model), strategy.method
        self._band = band
        self.horizon = strategy.horizon
        self._costs = costs
        limits = strategy.model.limits(strategy.constraints, assets, cash)
        self._whole = Mandate.resolve(limits, assets, cash)
        self.position_limits = PositionLimits.of(self._whole)
        setting = needing_benchmark(strategy.relative, limits)
        if setting and benchmark is None:
            raise no_benchmark(setting)
        if strategy.relative:
            self._model = relative_to_benchmark(self._model)
        generator = generator_of(strategy)
        if benchmark is not None:
            generator = with_stressed_benchmark(generator, assets, benchmark, is_used=bool(setting))
        self._source = ScenarioSource(generator, assets, cash, with_benchmark=bool(setting))
        self._beliefs = Beliefs(strategy, assets, cash, benchmark)
        self._mandate = self._whole
        self._assets: Ints | None = None
        self._waived: Mapping[int, str] = {}
        self._earlier: Solution | None = None

    def decide(
        self, window: Window, held: Floats, risk_free: float, *, is_first_purchase: bool
    ) -> Decision:
        """Solve the window.

        `held` has the present weight of every asset, and `risk_free` is what cash is known to earn
        in a row. Neither the turnover limit nor the band holds back the first purchase.
        """
        if not len(window.assets):
            raise InfeasibleError("No eligible asset has a return on every date of the window.")
        if window.assets is not self._assets:
            self._assets, self._mandate = window.assets, self._whole.subset(window.assets)
            self._waived = self._whole.waived_by(window.assets)
        scenarios, floored = self._scenarios(window, risk_free)
        trading = self._trading(held, window.assets, is_first_purchase)
        solution = self._earlier = self._solve(scenarios, trading)
        targets = weights = self._without_dust(weights_of(solution), window.assets)
        if len(weights) < len(held):
            targets = np.zeros(len(held))
            targets[window.assets] = weights
        has_band = self._band > 0.0 and not is_first_purchase
        return Decision(
            targets,
            weights,
            solution,
            scenarios,
            window.assets,
            has_band and self._is_in_band(held, targets, window.assets),
            len(window.returns),
            floored,
            self._waived,
            risk_free,
            self._mandate,
            trading,
            (*self._short_window(window), *solution.notices),
        )

    def holds_securities(self, weights: Floats) -> bool:
        """Whether there is anything in a portfolio but cash."""
        return bool(weights[self._securities].any())

    def _scenarios(self, window: Window, risk_free: float) -> tuple[ScenarioSet, int]:
        return self._beliefs.applied(window, *self._source.scenarios(window, risk_free))

    def _solve(self, scenarios: ScenarioSet, trading: Trading | None) -> Solution:
        """Where the model has no optimum for want of reward or of risk, take the least risk."""
        problem = scenarios, self._mandate, self._method, self._earlier, trading
        try:
            return solve(self._model, *problem)
        except (NoReward, NoRisk) as error:
            if (stand_in := self._model.stand_in()) is None:
                raise
            kind = NO_REWARD if isinstance(error, NoReward) else NO_RISK
            notice = Notice(kind, f"{error} The portfolio of least risk is held instead.")
        solution = solve(stand_in, *problem)
        return replace(solution, notices=(notice, *solution.notices))

    def _without_dust(self, weights: Floats, eligible: Ints) -> Floats:
        """Set negligible weights to zero, and add them to the cash asset if there is one."""
        sizes = np.abs(weights)
        if np.count_nonzero(sizes >= _ALL_CASH) == np.count_nonzero(sizes):
            return weights  # a vertex, as most solutions are
        securities = self._securities[eligible]
        is_all_cash = sizes.max(where=securities, initial=0.0) < _ALL_CASH
        dust = np.where(securities & ((sizes < _DUST) | is_all_cash), weights, 0.0)
        return np.where(securities, weights - dust, weights + dust.sum())

    def _trading(self, held: Floats, eligible: Ints, is_first_purchase: bool) -> Trading | None:
        """None if neither the objective nor a limit depends on the holdings."""
        costs = None if self._costs is None else self._costs.subset(eligible)
        if costs is None and self._whole.constraints.max_turnover is None:
            return None
        closing = float(np.abs(np.delete(held * self._securities, eligible)).sum())
        return Trading(held[eligible], costs, closing, is_first_purchase)

    def _is_in_band(self, held: Floats, targets: Floats, eligible: Ints) -> bool:
        """The cash must be near its target too. An ineligible asset, or one too many, must go."""
        if np.count_nonzero(held) > np.count_nonzero(held[eligible]):
            return False
        if np.count_nonzero(held[self._securities]) > self.position_limits.most:
            return False
        trades = (targets - held) * self._securities
        return bool(max(np.abs(trades).max(), abs(trades.sum())) <= self._band)

    def _short_window(self, window: Window) -> tuple[Notice, ...]:
        rows, assets = len(window.returns), len(window.assets)
        if self._cash is not None:
            assets -= self._cash in window.assets
        if assets <= rows or isinstance(self._model, EqualWeight | FixedMix):
            return ()
        message = (
            f"The window has {rows} rows for {assets} assets, so some portfolios look far safer "
            "in it than they are. Lengthen the window, or hold fewer assets."
        )
        return (Notice(SHORT_WINDOW, message),)


def _on_local_dates(model: Model) -> Model:
    """With each setting that is a Series labelled as the windows' rows are."""
    dated = {
        name: value.set_axis(as_local(value.index))
        if isinstance(value, pd.Series)
        else _on_local_dates(value)
        for name, value in vars(model).items()
        if isinstance(value, pd.Series) or (name == "risk" and isinstance(value, Model))
    }
    return replace(model, **dated) if dated else model  # type: ignore[type-var]
