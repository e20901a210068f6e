"""What may be meant gets a warning, and what cannot be meant an error."""

import warnings

import numpy as np
import pandas as pd
import polars
import pytest

import drcore
from drcore import Constraints, CVaR, InputWarning, optimize

RETURNS = pd.DataFrame(np.random.default_rng(0).normal(0.0005, 0.01, (100, 4)), columns=[*"ABCD"])


@pytest.mark.parametrize("solve", [optimize, drcore.frontier])
@pytest.mark.parametrize("table", [100 * (1 + RETURNS).cumprod(), 1 + RETURNS])
def test_prices_get_a_warning_at_the_callers_line(solve, table):
    with pytest.warns(InputWarning, match="column A, B, C, D .* looks like prices") as caught:
        solve(table, CVaR())
    assert caught[0].filename == __file__


def test_a_polars_frame_is_refused_with_its_dates_and_solved_without():
    frame = polars.from_pandas(RETURNS)
    dated = frame.with_columns(date=polars.Series(pd.date_range("2020", periods=100)).dt.date())
    with pytest.raises(drcore.InputError, match="column date does not hold numbers"):
        optimize(dated, CVaR())
    assert optimize(frame, CVaR()).objective == pytest.approx(optimize(RETURNS, CVaR()).objective)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: CVaR(0.05), "For the worst 5%, write 0.95"),
        (lambda: Constraints(max_cvar={0.01: 0.02}), "For the worst 1%, write 0.99"),
        (lambda: drcore.KinkedUtility(reference=5), "write 5% as 0.05"),
        (lambda: drcore.SShapedUtility(reference=-2), "write -2% as -0.02"),
        (lambda: drcore.PiecewiseUtility([-5, 0], [3, 2, 1]), "kinks: -5 is a return of -500%"),
        (lambda: optimize(RETURNS[:3], drcore.MinVariance()), r"assets \(4\) than scenarios \(3\)"),
        (lambda: optimize(RETURNS, CVaR(), holdings=[70, 10, 10, 10]), "they sum to 100"),
        (lambda: optimize(RETURNS, CVaR(), Constraints(budget=0)), "holds nothing"),
    ],
)
def test_a_likely_slip_gets_a_warning(build, message):
    with pytest.warns(InputWarning, match=message):
        build()


def test_unusual_inputs_that_are_meant_get_none():
    with warnings.catch_warnings(action="error"):
        money = optimize(1e6 * RETURNS.assign(cash=1e-4), CVaR(0.5))
        optimize(RETURNS, CVaR(), Constraints(upper=2, budget=3), holdings=[2.0, 1.0, 0.2, 0.0])
        optimize(RETURNS, CVaR(), Constraints(lower=-1, budget=0, min_return=0.0001))
    assert money.weights["cash"] == 1.0
