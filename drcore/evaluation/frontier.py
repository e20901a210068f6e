"""The mean-CVaR frontier of the last decision's window, and where each strategy stood on it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from drcore.backtest import BacktestResult, Decision, Latest, Rules, Strategy
from drcore.errors import UnboundedError
from drcore.models import CVaR, FixedMix
from drcore.problem import Constraints, Model
from drcore.problem.frontier import RISK_NEUTRAL
from drcore.stats import cvar

_POINTS = 15


def latest_frontier(
    result: BacktestResult, returns: pd.DataFrame, strategies: Mapping[str, Strategy], rules: Rules
) -> pd.DataFrame:
    """`mean` and `cvar` per period of the window's history. `strategy` is empty on the frontier.

    It is under the first strategy's constraints, less those on return, CVaR and turnover, which
    would only cut it short.
    """
    date = result.weights.index[-1]
    returns = returns.loc[:date]
    plain = replace(rules, cost_aware=False, periods_per_year=result.periods_per_year)
    latest = Latest(returns, plain)
    choosing = (each for each in strategies.values() if not isinstance(each.model, FixedMix))
    own = next((each.constraints for each in choosing), None) or rules.constraints or Constraints()
    limits = replace(own, min_return=None, max_turnover=None, max_cvar=Constraints().max_cvar)

    limits = replace(limits, max_tracking_cvar=None)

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
    for name in strategies:
        targets = result.weights[name].loc[date].reindex(returns.columns).to_numpy()
        portfolios.append((name, targets[safest.assets]))
    earned = [(name, scenarios.portfolio(weights)) for name, weights in portfolios]
    rows = [(name, scenarios.expect(each), cvar(each, result.level)) for name, each in earned]
    return pd.DataFrame(rows, columns=["strategy", "mean", "cvar"])
