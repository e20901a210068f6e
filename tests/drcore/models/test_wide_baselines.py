"""Baselines over many assets, where only a working set is solved for, against Clarabel."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

import drcore
from drcore import Constraints
from drcore.engine import quadratic
from tests.drcore.suite import factor_returns

ASSETS = 90
EQUAL = np.full(ASSETS, 1 / ASSETS)
MODEL = drcore.MeanVariance(0.1)


def returns_of(scenarios, seed=0):
    return factor_returns(np.random.default_rng(seed), scenarios, ASSETS)


def reference(returns, lower=0.0, upper=1.0, max_turnover=10.0, max_cvar=None, cost_bps=0.0):
    """The lifted programme in the weights, the amounts traded, the tail excesses and the VaR."""
    count = len(returns)
    x, traded, excess, var = np.split(np.eye(2 * ASSETS + count + 1), [ASSETS, 2 * ASSETS, -1])
    limits = [
        (x.sum(axis=0)[None], 1.0),
        (x, upper),
        (-x, -lower),
        (x - traded, EQUAL),
        (-x - traded, -EQUAL),
        (traded.sum(axis=0)[None], 2 * max_turnover),
        (-excess, 0.0),
        (-returns @ x - var - excess, 0.0),
        (var + excess.mean(axis=0) / 0.1, max_cvar[0.9] if max_cvar else 10.0),
    ]
    rows = sparse.csc_matrix(np.vstack([rows for rows, _ in limits]))
    sides = np.concatenate([np.broadcast_to(side, len(rows)) for rows, side in limits])
    hessian = sparse.csc_matrix(np.triu(x.T @ np.cov(returns.T, ddof=0) @ x * 2 / 0.1))
    linear = cost_bps * 1e-4 * traded.sum(axis=0) - returns.mean(axis=0) @ x
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(len(sides) - 1)]
    return -clarabel.DefaultSolver(hessian, linear, rows, sides, cones, settings).solve().obj_val


@pytest.mark.parametrize("scenarios", [40, 200], ids=["singular", "regular"])
@pytest.mark.parametrize("cost_bps", [0.0, 5.0])
@pytest.mark.parametrize(
    "limits",
    [{}, {"upper": 0.02}, {"lower": -0.03, "upper": 0.1}, {"max_turnover": 0.2}],
    ids=["long-only", "capped", "long-short", "turnover"],
)
def test_cold_and_warm_solves_reach_the_reference(scenarios, cost_bps, limits, monkeypatch):
    monkeypatch.delattr(quadratic, "by_daqp")  # so no solve over all variables can step in
    returns, constraints = returns_of(scenarios), Constraints(**limits)
    expected = reference(returns, cost_bps=cost_bps, **limits)
    for start in (None, drcore.optimize(returns_of(scenarios, seed=1), MODEL)):
        solution = drcore.optimize(
            returns, MODEL, constraints, holdings=EQUAL, cost_bps=cost_bps, warm_start=start
        )
        assert solution.objective == pytest.approx(expected, abs=1e-9)
        assert solution.gap <= 1e-10


def test_a_start_guessed_by_the_interior_point_reaches_the_reference(monkeypatch):
    monkeypatch.setattr(quadratic.working_set, "_MANY", ASSETS - 1)
    returns, limits = returns_of(200), {"lower": -0.03, "upper": 0.1}
    solution = drcore.optimize(returns, MODEL, Constraints(**limits))
    assert solution.objective == pytest.approx(reference(returns, **limits), abs=1e-9)
    assert solution.iterations < 10


@pytest.mark.parametrize("turnover", [{}, {"max_turnover": 0.5}])
def test_a_binding_cvar_limit_reaches_the_reference(turnover):
    returns = returns_of(200)
    free, safest = (
        drcore.optimize(returns, model, Constraints(**turnover), holdings=EQUAL).weights
        for model in (MODEL, drcore.CVaR(0.9))
    )
    halfway = np.mean([drcore.stats.cvar(returns @ weights, 0.9) for weights in (free, safest)])
    limits = {"max_cvar": {0.9: halfway}, **turnover}
    solution = drcore.optimize(returns, MODEL, Constraints(**limits), holdings=EQUAL)
    assert solution.objective == pytest.approx(reference(returns, **limits), abs=1e-9)
    assert solution.duals.constraints["max_cvar.0.9"] > 0.0


def test_weights_that_are_kept_or_sold_out_leave_no_dust():
    limits = Constraints(max_turnover=0.2)
    weights = drcore.optimize(returns_of(200), MODEL, limits, holdings=EQUAL).weights
    for anchor in (0.0, 1 / ASSETS):
        near = weights[np.abs(weights - anchor) < 1e-9]
        assert len(near) > 5
        assert (near == anchor).all()


def test_an_impossible_turnover_limit_is_named():
    limits = Constraints(upper={0: 0.0, 1: 0.0}, max_turnover=0.001)
    with pytest.raises(drcore.InfeasibleError, match="max_turnover"):
        drcore.optimize(returns_of(200), MODEL, limits, holdings=EQUAL)


def test_feasible_equal_weights_need_no_solver():
    solution = drcore.optimize(returns_of(40), drcore.EqualWeight())
    assert (solution.weights == EQUAL).all()
    assert solution.iterations == 0
