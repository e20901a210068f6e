"""The mean-CVaR frontier of the last decision's window, and where each strategy stood on it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drcore.backtest import BacktestResult, Decision, Latest, Strategy
from drcore.errors import UnboundedError
from drcore.models import CVaR, FixedMix
from drcore.problem import Constraints, Model
from drcore.problem.constraints import BY_LEVEL
from drcore.problem.frontier import RISK_NEUTRAL
from drcore.scenarios.inputs import local_dates
from drcore.stats import cvar

_POINTS = 15


def latest_frontier(result: BacktestResult) -> pd.DataFrame:
    """`mean` and `cvar` per period of the window's history. `strategy` is empty on the frontier.

    It is under the first strategy's constraints, less those on return, risk and turnover, which
    would only cut it short.
    """
    date = result.weights.index[-1]
    _, returns, rules = next(iter(result.inputs.values()))
    returns = returns[local_dates("returns", returns.index) <= date]
    plain = replace(rules, cost_aware=False, periods_per_year=result.periods_per_year)
    latest = Latest(returns, plain)
    choosing = (s for s, _, _ in result.inputs.values() if not isinstance(s.model, FixedMix))
    own = next((each.constraints for each in choosing), None) or rules.constraints or Constraints()
    lifted: dict[str, Any] = dict.fromkeys(("min_return", "max_turnover", *BY_LEVEL))
    limits = replace(own, **lifted)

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
    for name in result.inputs:
        targets = result.weights[name].loc[date].reindex(returns.columns, fill_value=0.0).to_numpy()
        portfolios.append((name, targets[safest.assets]))
    earned = [(name, scenarios.portfolio(weights)) for name, weights in portfolios]
    rows = [(name, scenarios.expect(each), cvar(each, result.level)) for name, each in earned]
    return pd.DataFrame(rows, columns=["strategy", "mean", "cvar"])
