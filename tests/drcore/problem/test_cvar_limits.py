"""CVaR limits against an independently written LP."""

from dataclasses import replace

import numpy as np
import pytest

import drcore
from drcore import Constraints, CVaR, KinkedUtility, optimize
from drcore.stats import cvar
from tests.drcore.oracle import best_objective
from tests.drcore.suite import factor_returns, make_case

MEAN = KinkedUtility(1.0, 1.0)
MODELS = [
    MEAN,
    KinkedUtility(1.2, reference=0.002),
    CVaR(0.8, return_weight=20.0),
    drcore.PiecewiseUtility([-0.02, 0.01], [1.5, 1.1, 1.0]),
    drcore.MeanVariance(1.0),
]
RETURNS = factor_returns(np.random.default_rng(3), 200, 8)


def tight_limits(returns, model, limits, levels, probabilities=None):
    """Limits a tenth of the way from a safe portfolio's CVaR to that of the free optimum."""
    safe, bold = (
        returns @ optimize(returns, each, limits, probabilities=probabilities).weights
        for each in (CVaR(0.9), model)
    )
    mixed = 0.9 * safe + 0.1 * bold
    return replace(limits, max_cvar={k: cvar(mixed, k, probabilities) for k in levels})


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize("levels", [[0.95], [0.7, 0.9, 0.99]], ids=["one", "three"])
def test_the_optimum_matches_the_lp_and_meets_every_limit(model, levels):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        returns = factor_returns(rng, 150, 10)
        odds = rng.dirichlet(np.full(150, 5.0)) if seed % 2 else None
        bounds = Constraints(lower=-0.3 * (seed % 3), upper=0.6)
        limits = tight_limits(returns, model, bounds, levels, odds)
        solution = optimize(returns, model, limits, probabilities=odds)
        expected = best_objective(returns, model, limits, odds)
        assert solution.objective == pytest.approx(expected, abs=1e-10)
        assert solution.gap < 1e-10
        for level, limit in limits.max_cvar.items():
            assert cvar(returns @ solution.weights, level, odds) <= limit + 1e-10


@pytest.mark.parametrize("model", [MEAN, drcore.MeanVariance(1.0)])
def test_the_dual_is_what_one_more_unit_of_cvar_earns(model):
    limits = tight_limits(RETURNS, model, Constraints(), [0.95])
    looser = replace(limits, max_cvar={0.95: limits.max_cvar[0.95] + 1e-7})
    solution = optimize(RETURNS, model, limits)
    slope = (optimize(RETURNS, model, looser).objective - solution.objective) / 1e-7
    assert slope > 0.0
    assert solution.duals.constraints["max_cvar.0.95"] == pytest.approx(slope, rel=1e-3)


def test_a_loose_limit_changes_nothing():
    solution = optimize(RETURNS, MEAN, Constraints(max_cvar={"0.95": 1.0}))
    assert solution.objective == pytest.approx(RETURNS.mean(axis=0).max())
    assert solution.duals.constraints["max_cvar.0.95"] == 0.0


def test_a_limit_at_the_least_cvar_is_met():
    safest = optimize(RETURNS, CVaR())
    solution = optimize(RETURNS, MEAN, Constraints(max_cvar={0.95: safest.objective}))
    assert solution.weights == pytest.approx(safest.weights, abs=1e-6)


@pytest.mark.parametrize("kind", ["cash column", "groups and a floor", "single feasible point"])
def test_limits_that_hold_only_to_rounding_are_met(kind):
    for seed in range(20):
        case = make_case(kind, seed)
        safest = case.returns @ replace(case, model=CVaR(0.9)).solve().weights
        limits = {k: cvar(safest, k, case.probabilities) for k in (0.6, 0.9)}
        solution = replace(case, constraints=replace(case.constraints, max_cvar=limits)).solve()
        risk = cvar(case.returns @ solution.weights, 0.9, case.probabilities)
        assert risk == pytest.approx(limits[0.9], abs=1e-11)


def test_a_limit_alone_can_bound_the_weights():
    limits = Constraints(lower=-np.inf, upper=np.inf, max_cvar={0.95: 0.03})
    expected = best_objective(RETURNS, MEAN, limits)
    assert optimize(RETURNS, MEAN, limits).objective == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("model", [MEAN, drcore.MeanVariance()])
def test_an_arbitrage_is_unbounded_whatever_the_limit(model):
    returns = np.column_stack([RETURNS[:, 0], RETURNS[:, 0] + 0.001])
    with pytest.raises(drcore.UnboundedError, match="buying 1 and selling 0"):
        optimize(returns, model, Constraints(lower=-np.inf, upper=np.inf, max_cvar={0.9: 0.01}))


@pytest.mark.parametrize("model", [MEAN, drcore.EqualWeight()])
def test_limits_that_cannot_be_met_say_why(model):
    # The worst loss is least, 0.04 * 2 / 7, with 2 / 7 in the first asset; the mean is then a loss.
    returns = np.array([[-0.04, 0.0], [0.06, -0.04]])
    with pytest.raises(drcore.InfeasibleError, match=r"max_cvar.0.5: .* attainable is 0.0114286"):
        optimize(returns, model, Constraints(max_cvar={0.5: 0.01}))
    with pytest.raises(drcore.InfeasibleError, match="can each be met, but not together"):
        optimize(returns, model, Constraints(max_cvar={0.5: 0.012, 0.001: 0.0}))


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        (0.02, "limits by level"),
        ({"0": {"95": 0.02}}, "in quotes"),
        ({95: 0.02}, "between 0 and 1"),
    ],
)
def test_bad_limits_are_named(limits, message):
    with pytest.raises(drcore.InputError, match=message):
        Constraints(max_cvar=limits)
