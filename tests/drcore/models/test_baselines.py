"""The baselines against closed forms, SLSQP and scikit-learn."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from sklearn.covariance import LedoitWolf

import drcore
from tests.drcore.suite import KINDS, factor_returns, make_case

RETURNS = factor_returns(np.random.default_rng(0), 120, 6)
FREE = drcore.Constraints(lower=-np.inf, upper=np.inf)


@pytest.mark.parametrize("shrinkage", [None, "ledoit-wolf"])
def test_unbounded_minimum_variance_has_the_closed_form(shrinkage):
    covariance = LedoitWolf().fit(RETURNS).covariance_ if shrinkage else np.cov(RETURNS.T, ddof=0)
    direction = np.linalg.solve(covariance, np.ones(6))
    solution = drcore.optimize(RETURNS, drcore.MinVariance(shrinkage), FREE)
    assert solution.weights == pytest.approx(direction / direction.sum())
    assert solution.objective == pytest.approx(1.0 / direction.sum())


def test_mean_variance_matches_slsqp_under_unequal_probabilities():
    odds = np.linspace(1, 3, 120) / 240
    mean, covariance = odds @ RETURNS, np.cov(RETURNS.T, aweights=odds, ddof=0)
    reference = minimize(
        lambda x: 1e3 * (x @ covariance @ x / 0.1 - mean @ x),
        np.full(6, 1 / 6),
        bounds=[(0, 0.3)] * 6,
        constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
        tol=1e-14,
    )
    limits = drcore.Constraints(upper=0.3)
    solution = drcore.optimize(RETURNS, drcore.MeanVariance(0.1), limits, probabilities=odds)
    assert solution.weights == pytest.approx(reference.x, abs=1e-6)
    assert solution.objective == pytest.approx(-reference.fun / 1e3)


def test_equal_weight_comes_as_close_as_the_constraints_allow():
    solution = drcore.optimize(RETURNS, drcore.EqualWeight(), drcore.Constraints(upper={0: 0.05}))
    assert solution.weights == pytest.approx([0.05] + [0.19] * 5)
    assert solution.objective == solution.gap == 0.0


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", [drcore.MinVariance(), drcore.MeanVariance()])
def test_degenerate_data_is_solved_with_proof(kind, model):
    for seed in range(6):
        case = make_case(kind, seed)
        solution = replace(case, model=model).solve()
        assert solution.gap <= 1e-7 * max(case.scale, case.scale**2), seed


def test_a_piecewise_linear_method_is_refused():
    with pytest.raises(drcore.InputError, match="quadratic programme"):
        drcore.optimize(RETURNS, drcore.MinVariance(), method="active-set")
