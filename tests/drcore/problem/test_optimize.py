"""`optimize` as a user meets it: names, bad input, and problems without an optimum."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, Group, KinkedUtility
from tests.drcore.suite import factor_returns

RETURNS = pd.DataFrame(factor_returns(np.random.default_rng(0), 200, 4), columns=list("ABCD"))


def test_importing_the_library_imports_neither_prefect_nor_yfinance():
    code = "import sys, drcore; sys.exit('prefect' in sys.modules or 'yfinance' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_boundary_scenario_counts_in_part():
    returns = np.array([-0.10, -0.04] + [0.01] * 28)[:, None]
    assert drcore.optimize(returns, CVaR(0.95)).objective == pytest.approx(0.08)


def test_kinked_utility_is_zero_at_the_reference():
    solution = drcore.optimize([[0.03], [-0.01]], KinkedUtility(3.0, 1.0, reference=0.01))
    assert solution.objective == pytest.approx((0.02 - 3 * 0.02) / 2)


def test_whatever_has_names_is_matched_by_name():
    odds = pd.Series(np.linspace(1, 2, 200) / 300)
    reference = pd.Series(np.linspace(0, 0.01, 200))

    def weights(order):
        limits = Constraints(
            upper=pd.Series({"A": 0.1, "B": 0.6, "C": 0.5, "D": 0.4})[::order],
            groups={"pair": Group(["B", "C"][::order], lower=0.7)},
            A=pd.DataFrame([[0, 1, -1, 0]], columns=list("ABCD")).iloc[:, ::order],
            b=[-0.05],
        )
        model = KinkedUtility(reference=reference[::order])
        return drcore.optimize(RETURNS, model, limits, probabilities=odds[::order]).weights

    assert weights(-1).to_dict() == pytest.approx(weights(1).to_dict())
    assert weights(1)["C"] - weights(1)["B"] >= 0.05 - 1e-12


def test_reordered_columns_give_the_same_weights():
    limits = Constraints(upper={"A": 0.1, "*": 0.5})
    forward = drcore.optimize(RETURNS, CVaR(), limits)
    backward = drcore.optimize(RETURNS.iloc[:, ::-1], CVaR(), limits, warm_start=forward)
    assert backward.weights.to_dict() == pytest.approx(forward.weights.to_dict())
    assert backward.iterations == 0


def test_the_users_arrays_are_left_alone():
    returns = RETURNS.to_numpy().copy()
    weights = drcore.optimize(returns, CVaR()).weights
    assert isinstance(weights, np.ndarray)
    assert np.array_equal(returns, RETURNS)


def _with(value):
    returns = RETURNS.copy()
    returns.loc[7, "C"] = value
    return returns


def _solve(returns=RETURNS, model=None, **options):
    return drcore.optimize(returns, model or CVaR(), **options)


BAD_INPUT = {
    "asset C, scenario 7 is NaN": lambda: _solve(_with(np.nan)),
    "asset C, scenario 7 is infinite": lambda: _solve(_with(np.inf)),
    "scenario 7 is NaN": lambda: _solve(_with(np.nan), probabilities=np.eye(200)[0]),
    "column E does not hold numbers": lambda: _solve(RETURNS.assign(E="x")),
    "more than one column is named A": lambda: _solve(RETURNS[["A", "A"]]),
    "row 7, column 2 is NaN": lambda: _solve(np.ma.masked_equal(_with(9.0).to_numpy(), 9.0)),
    "holding_periods: expected a number": lambda: _solve(holding_periods=np.ones(2)),
    "A: expected a list of rows": lambda: Constraints(A=iter([[1, 0, 0, 0]]), b=[1]),
    "A: its rows' labels repeat": lambda: Constraints(A=RETURNS.loc[[0, 0]], b=[1, 1]),
    r"reference: .* got shape \(200, 1\)": lambda: _solve(
        model=KinkedUtility(reference=RETURNS[["A"]])
    ),
    "expected scenarios by assets": lambda: _solve(np.zeros(5)),
    "they sum to 2, not 1": lambda: _solve(probabilities=np.full(200, 0.01)),
    "one for each of 200 scenarios": lambda: _solve(probabilities=[0.5, 0.5]),
    "loss_slope: 0.5 is below gain_slope 1": lambda: KinkedUtility(0.5),
    "reference: expected one number": lambda: _solve(model=KinkedUtility(reference=[0, 0])),
    "level: must lie strictly between": lambda: CVaR(95),
    "Did you mean 'active-set'": lambda: _solve(method="activeset"),
    "expected a model": lambda: _solve(model="cvar"),
    "upper: unknown asset 'E'": lambda: _solve(constraints=Constraints(upper={"E": 0.1})),
    "g: unknown asset 'a'. Did you mean 'A'": lambda: _solve(
        constraints=Constraints(groups={"g": Group(["a"], upper=0.1)})
    ),
    "give both A and b": lambda: Constraints(A=[[1, 0, 0, 0]]),
    "got 2 values for 4 assets": lambda: _solve(constraints=Constraints(upper=[1, 1])),
    "no weight of asset A lies": lambda: _solve(constraints=Constraints(0.5, 0.2)),
}


@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_is_named(message):
    with pytest.raises(drcore.InputError, match=message):
        BAD_INPUT[message]()


@pytest.mark.parametrize("model", [CVaR(), drcore.MinVariance(), drcore.EqualWeight()])
@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (Constraints(lower=0.15), "floors of the 73 assets sum to 10.95"),
        (Constraints(upper=0.01), "caps of the 73 assets sum to 0.73.*0.0137 or more"),
        (Constraints(min_return=0.1), "The best attainable is 0.072;"),
        (
            Constraints(groups={"a": Group([0, 1], lower=0.7), "b": Group([2], lower=0.5)}),
            "groups.b: it must be at least 0.5.*groups.a. The most attainable is 0.3.",
        ),
    ],
)
def test_an_infeasible_problem_says_what_conflicts(model, limits, message):
    returns = np.arange(73) / 1000 + np.array([[0.01], [-0.01]])
    with pytest.raises(drcore.InfeasibleError, match=message):
        drcore.optimize(returns, model, limits)


@pytest.mark.parametrize("model", [CVaR(), KinkedUtility(), drcore.MeanVariance()])
def test_an_unbounded_problem_names_the_trade(model):
    returns = RETURNS[["A"]].assign(better=RETURNS["A"] + 0.001)
    with pytest.raises(drcore.UnboundedError, match="buying better and selling A"):
        drcore.optimize(returns, model, Constraints(lower=-np.inf, upper=np.inf))
