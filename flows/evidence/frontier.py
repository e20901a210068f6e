"""The mean-CVaR frontier of the last decision's window, and where each strategy stood on it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from drcore import BacktestResult, CVaR, Strategy, UnboundedError
from drcore.backtest import Decision, Rules
from drcore.backtest.latest import Latest
from drcore.problem import Constraints, Model
from drcore.problem.frontier import RISK_NEUTRAL
from drcore.stats import cvar
from flows.data import CASH, Dataset
from flows.study import Study

_POINTS = 15


def latest_frontier(study: Study, dataset: Dataset, result: BacktestResult) -> pd.DataFrame:
    """`mean` and `cvar` per period of the window's history. `strategy` is empty on the frontier.

    It is under the first strategy's constraints, less those on return, CVaR and turnover, which
    would only cut it short.
    """
    date, rules = result.weights.index[-1], study.backtest
    returns = dataset.returns().loc[:date]
    plain = Rules(
        window=rules.window,
        rebalance=rules.rebalance,
        min_window=rules.min_window,
        universe=dataset.universe,
        periods_per_year=result.periods_per_year,
        risk_free=dataset.risk_free,
        cash=CASH if study.data.cash else None,
    )
    latest = Latest(returns, plain)
    own = next(iter(study.strategies.values())).constraints or Constraints()
    limits = replace(own, min_return=None, max_turnover=None, max_cvar=Constraints().max_cvar)

    def best(model: Model, floor: float | None = None) -> Decision:
        strategy = Strategy(model, replace(limits, min_return=floor))
        return latest.decide(strategy, np.zeros(returns.shape[1]))

    safest = best(CVaR(result.level))
    scenarios = safest.scenarios
    least = scenarios.expect(scenarios.portfolio(safest.weights))
    try:
        highest = best(RISK_NEUTRAL).solution.objective
    except UnboundedError:
        highest = least + float(np.ptp(scenarios.mean))
    floors = np.linspace(least, highest, _POINTS)[1:]
    portfolios = [("", safest.weights)]
    portfolios += [("", best(CVaR(result.level), floor).weights) for floor in floors]
    for name in study.strategies:
        targets = result.weights[name].loc[date].reindex(returns.columns).to_numpy()
        portfolios.append((name, targets[safest.assets]))
    earned = [(name, scenarios.portfolio(weights)) for name, weights in portfolios]
    rows = [(name, scenarios.expect(each), cvar(each, result.level)) for name, each in earned]
    return pd.DataFrame(rows, columns=["strategy", "mean", "cvar"])
