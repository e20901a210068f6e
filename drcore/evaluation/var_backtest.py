"""The VaR backtest: each decision's forecast of VaR and CVaR, beside the returns that followed."""

from collections.abc import Iterable
from dataclasses import asdict

import numpy as np
import pandas as pd

from drcore.arrays import Floats
from drcore.backtest import BacktestResult
from drcore.backtest.forecast import backtest_risk
from drcore.backtest.plan import Plan
from drcore.evaluation.horizons import compounded, whole_spans
from drcore.stats.risk import tail_risk
from drcore.stats.tails import TailTest, is_breach, tail_test

_NOT_TRADED = ("held", "in-band")
CALIBRATED = "_calibrated"
"""The suffix of the columns that are about the calibrated forecasts."""

_TESTS = ("p_kupiec", "p_independence", "p_christoffersen", "p_shortfall", "note")
_OF_BOTH = ("promised_var", "promised_cvar", "breaches", *_TESTS)
_COLUMNS = [
    *("strategy", "horizon", "periods", "promised_var", "promised_cvar", "realised_var"),
    *("realised_cvar", "breaches", "expected_breaches", *_TESTS),
    *(column + CALIBRATED for column in _OF_BOTH),
]


def forecasts(result: BacktestResult, strategies: Iterable[str]) -> pd.DataFrame:
    """A row for each strategy and period: its return after costs, and the forecast for it.

    The in-sample forecast is that of the last decision traded before the period began, and the
    calibrated one is renewed at every close. Until the first trade there is neither. Over a longer
    horizon the returns are compounded without overlap and dated at their end, and an unfinished
    last span is left out. `strategy` is categorical, so that it still names one that has no row.
    """
    names = list(strategies)
    table = pd.concat([_forecasts_of(result, name) for name in names], ignore_index=True)
    return table.assign(strategy=pd.Categorical(table["strategy"], names))


def var_backtest(forecasts: pd.DataFrame, level: float) -> pd.DataFrame:
    """A row for each strategy: mean forecast, outcome, and the tests of `drcore.stats.tail_test`.

    A strategy without a forecast has 0 periods and the horizon 0.
    """
    strategies = forecasts["strategy"].astype("category")
    rows = []
    for name in strategies.cat.categories:
        own = forecasts[strategies == name]
        calibrated = _judged(own.dropna(subset="var" + CALIBRATED), level, CALIBRATED)
        rows.append(
            {"strategy": name}
            | _judged(own, level)
            | {column + CALIBRATED: calibrated.get(column, np.nan) for column in _OF_BOTH}
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _forecasts_of(result: BacktestResult, name: str) -> pd.DataFrame:
    solves = result.solves[result.solves["strategy"] == name]
    traded = solves[~solves["status"].isin(_NOT_TRADED)]
    horizon = int(solves["horizon"].max())
    dates = result.returns.index
    # A trade at one close first earns the next row.
    in_force = pd.DatetimeIndex(traded["trade_date"]).searchsorted(dates, side="left") - 1
    covered = np.flatnonzero(in_force >= 0)
    spans = whole_spans(covered, horizon)
    outcome = compounded(result.returns[name].to_numpy()[covered], horizon)
    forecast = traded.iloc[in_force[spans[:, 0]]]
    calibrated = _calibrated(result, name, traded, horizon)[::horizon][: len(spans)]
    return pd.DataFrame(
        {
            "strategy": name,
            "date": dates[spans[:, -1]],
            "horizon": horizon,
            "outcome": outcome,
            "var": forecast["var"].to_numpy(),
            "cvar": forecast["cvar"].to_numpy(),
            "breach": is_breach(outcome, forecast["var"].to_numpy()),
            "var_calibrated": calibrated[:, 0],
            "cvar_calibrated": calibrated[:, 1],
        }
    )


def _calibrated(result: BacktestResult, name: str, traded: pd.DataFrame, horizon: int) -> Floats:
    """VaR and CVaR for each period after the first trade."""
    if traded.empty:
        return np.zeros((0, 2))
    _, returns, rules = result.inputs[name]
    plan = Plan(returns, rules)
    rows = plan.history.dates.get_indexer(pd.Index(traded["trade_date"]))
    targets = result.weights[name].loc[traded["date"], plan.history.assets].to_numpy()
    before_costs = (1.0 + result.returns[name]) / (1.0 - result.costs[name]) - 1.0
    excess = (before_costs - result.risk_free).to_numpy()
    return backtest_risk(
        plan, rows, targets, excess[rows[0] + 1 - plan.first_return_row :], horizon
    )


def _judged(rows: pd.DataFrame, level: float, suffix: str = "") -> dict[str, object]:
    if rows.empty:
        note = "Nothing is tested: no whole horizon followed a trade."
        return {"horizon": 0} | asdict(TailTest(0, 0, 0.0, note=note))
    outcome, var, cvar = rows[["outcome", "var" + suffix, "cvar" + suffix]].to_numpy().T
    realised = tail_risk(outcome, level)
    return asdict(tail_test(outcome, var, cvar, level)) | {
        "horizon": rows["horizon"].iloc[0],
        "promised_var": var.mean(),
        "promised_cvar": cvar.mean(),
        "realised_var": realised.var,
        "realised_cvar": realised.cvar,
    }
