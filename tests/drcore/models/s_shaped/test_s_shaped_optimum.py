import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize as scipy

import drcore
from benchmarks.panels import read_returns
from benchmarks.s_shaped import slsqp
from drcore import Constraints, Exponential, Linear, Log, Power, SShapedUtility
from drcore.engine.methods import METHODS

# Each model, with its utility written out again.
SHAPES = {
    "power": ({}, lambda u: np.where(u < 0, -2.25, 1) * abs(u) ** 0.88),
    "root": (
        {"gain": Power(0.5), "loss": Power(0.5), "loss_slope": 1.2},
        lambda u: np.where(u < 0, -1.2, 1) * abs(u) ** 0.5,
    ),
    "exponential": (
        {"gain": Exponential(30), "loss": Exponential(20), "loss_slope": 1.5},
        lambda u: np.where(u < 0, -1.5 * (1 - np.exp(20 * u)) / 20, (1 - np.exp(-30 * u)) / 30),
    ),
    "power over linear": ({"loss": Linear()}, lambda u: np.where(u < 0, 2.25 * u, abs(u) ** 0.88)),
    "own": (
        {"gain": lambda u: np.tanh(9 * u), "loss": lambda u: np.tanh(9 * u)},
        lambda u: np.where(u < 0, 2.25, 1) * np.tanh(9 * u),
    ),
}
GRID = np.array([(i, j, 120 - i - j) for i in range(121) for j in range(121 - i)]) / 120


def market(scenarios, assets, seed=0):
    random = np.random.default_rng(seed)
    common = 0.01 * random.standard_normal((scenarios, 1))
    return 0.003 + common + 0.02 * random.standard_t(5, (scenarios, assets))


def utilities(returns, columns):
    """The default model's expected utility, for each column of weights."""
    return SHAPES["power"][1](returns @ columns).mean(axis=0)


def evolution(returns):
    """The best that differential evolution finds, over weights that are scaled to the budget."""
    return -scipy.differential_evolution(
        lambda raw: -utilities(returns, raw / np.maximum(raw.sum(axis=0), 1e-300)),
        [(0.0, 1.0)] * returns.shape[1],
        maxiter=300,
        tol=1e-6,
        seed=0,
        vectorized=True,
        updating="deferred",
        polish=False,
    ).fun


@pytest.mark.parametrize(("shape", "seed"), list(itertools.product(SHAPES, range(2))))
def test_three_assets_match_a_grid_and_the_gap_covers_it(shape, seed):
    settings, utility = SHAPES[shape]
    returns, random = market(60, 3, seed), np.random.default_rng(seed)
    reference, chances = random.normal(0, 0.003, 60), random.dirichlet(np.full(60, 5.0))
    best = (utility(GRID @ returns.T - reference) @ chances).max()
    for time_limit in (0, 60):
        model = SShapedUtility(**settings, reference=reference, time_limit=time_limit)
        found = drcore.optimize(returns, model, probabilities=chances)
        outcome = returns @ found.weights - reference
        assert found.objective == pytest.approx(utility(outcome) @ chances)
        assert found.objective >= best - 1e-4 * abs(best)
        assert found.objective + found.gap >= best
    assert found.proven_global


def test_branch_and_bound_proves_five_assets_and_a_plain_solve_claims_nothing():
    returns = market(120, 5)
    plain = drcore.optimize(returns, SShapedUtility())
    proven = drcore.optimize(returns, SShapedUtility(time_limit=60))
    assert not plain.proven_global
    assert proven.proven_global
    assert proven.gap <= 1e-4 * abs(proven.objective) < plain.gap
    assert proven.objective + proven.gap >= slsqp(returns, starts=5)


def test_running_out_of_time_leaves_an_open_gap():
    found = drcore.optimize(market(100, 25), SShapedUtility(time_limit=0.01))
    assert not found.proven_global
    assert found.gap > 1e-4 * abs(found.objective)


@pytest.mark.parametrize("panel", ["dow28", "industries49"])
def test_weekly_panels_do_as_well_as_slsqp_and_evolution(shared, panel):
    returns = read_returns(shared / "panels" / f"{panel}_weekly_returns.csv").to_numpy()[-156:, :12]
    ours = drcore.optimize(returns, SShapedUtility()).objective
    for rival in (slsqp(returns), evolution(returns)):
        assert ours >= rival - 1e-4 * abs(rival)


@pytest.mark.parametrize(
    ("gain", "formula"),
    [
        (Log(), np.log1p),
        (Exponential(25), lambda u: (1 - np.exp(-25 * u)) / 25),
        (lambda u: (1 - np.exp(-25 * u)) / 25, lambda u: (1 - np.exp(-25 * u)) / 25),
    ],
)
def test_a_concave_utility_is_proven_global_without_branching(gain, formula):
    returns = market(40, 6)
    found = drcore.optimize(returns, SShapedUtility(gain, Linear()))
    # The paper's lifted problem (3.4), in weights, gains and losses.
    rows = np.block([[returns, -np.eye(40), np.eye(40)], [np.ones(6), np.zeros(80)]])
    limits = np.append(np.zeros(40), 1.0)
    lifted = scipy.minimize(
        lambda z: 2.25 * z[46:].sum() - formula(z[6:46]).sum(),
        np.full(86, 0.1),
        method="SLSQP",
        bounds=[(0, 1)] * 86,
        constraints=scipy.LinearConstraint(rows, limits, limits),
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert found.objective == pytest.approx(-lifted.fun / 40, abs=1e-8)
    assert found.proven_global
    assert found.gap < 1e-9


def test_a_power_gain_over_a_linear_loss_is_not_taken_for_concave():
    # Around the kink the utility is convex, so mixing the two assets is worse than either alone.
    returns = np.array([[1e-5, -1e-5], [-1e-5, 1e-5], [0.05, 0.05], [-0.05, -0.05]])
    found = drcore.optimize(returns, SShapedUtility(loss=Linear(), time_limit=10))
    assert sorted(found.weights) == pytest.approx([0, 1], abs=1e-6)


def test_linear_curves_are_the_kinked_utility_under_any_method():
    returns = market(80, 6)
    for method in METHODS:
        found = drcore.optimize(returns, SShapedUtility(Linear(), Power(1)), method=method)
        kinked = drcore.optimize(returns, drcore.KinkedUtility(), method=method)
        assert (found.objective, found.method) == (pytest.approx(kinked.objective), kinked.method)


@pytest.mark.parametrize(
    ("constraints", "allowed"),
    [
        (Constraints(upper=0.4), lambda w, r: w.max(axis=1) <= 0.4),
        (Constraints(A=[[1, 1, 0]], b=[0.3]), lambda w, r: w[:, 0] + w[:, 1] <= 0.3),
        (Constraints(upper=np.inf), lambda w, r: w[:, 0] >= 0),
        (
            Constraints(max_cvar={0.9: 0.0275}),
            lambda w, r: -np.sort(w @ r.T)[:, :6].mean(axis=1) <= 0.0275,
        ),
    ],
)
def test_constraints_are_honoured_and_the_best_point_within_them_is_found(constraints, allowed):
    returns = market(60, 3)
    found = drcore.optimize(returns, SShapedUtility(time_limit=60), constraints)
    best = utilities(returns, GRID[allowed(GRID, returns)].T).max()
    assert allowed(found.weights[None] * (1 - 1e-8), returns).all()
    assert found.objective >= best - 1e-4 * abs(best)
    assert found.proven_global


def test_cash_at_the_reference_is_held_when_no_stock_pays_for_its_losses():
    returns = np.column_stack((market(100, 4) - 0.003, np.zeros(100)))
    found = drcore.optimize(returns, SShapedUtility())
    assert found.weights == pytest.approx([0, 0, 0, 0, 1])
    assert found.objective == pytest.approx(0, abs=1e-12)


def test_a_warm_start_is_never_worse_and_solves_repeat_exactly():
    returns = pd.DataFrame(market(150, 10), columns=list("abcdefghij"))
    limits = Constraints(upper=0.15)
    earlier = drcore.optimize(returns.iloc[:100, 2:], SShapedUtility())
    cold = drcore.optimize(returns, SShapedUtility(), limits)
    warm = drcore.optimize(returns, SShapedUtility(), limits, warm_start=earlier)
    assert warm.objective >= cold.objective
    assert drcore.optimize(returns, SShapedUtility(), limits).weights.equals(cold.weights)


def test_the_budgets_shadow_price_follows_from_homogeneity():
    # Scaling the budget by b scales the utility by b ** 0.88.
    found = drcore.optimize(market(120, 5), SShapedUtility())
    assert found.duals.constraints["budget"] == pytest.approx(0.88 * found.objective, rel=1e-3)


def test_impossible_constraints_are_explained():
    with pytest.raises(drcore.InfeasibleError, match="budget"):
        drcore.optimize(market(30, 3), SShapedUtility(), Constraints(upper=0.2))


@pytest.mark.parametrize("max_turnover", [None, 0.2])
def test_costs_and_turnover_count_from_the_holdings(max_turnover):
    returns, held = market(60, 3), np.array([0.7, 0.1, 0.2])
    limits = Constraints(max_turnover=max_turnover)
    found = drcore.optimize(
        returns, SShapedUtility(time_limit=60), limits, holdings=held, cost_bps=30
    )
    traded = np.abs(GRID - held).sum(axis=1)
    net = utilities(returns, GRID.T) - 0.003 * traded
    best = net[traded <= (max_turnover or 2) + 1e-12].max()
    assert found.objective == pytest.approx(best, rel=2e-3)
    assert found.objective >= best - 1e-4 * abs(best)
    assert found.proven_global


@pytest.mark.parametrize("method", ["trust-region", "interior-point"])
@pytest.mark.parametrize("model", [SShapedUtility(), SShapedUtility(Exponential(20), Linear())])
def test_the_papers_smooth_methods_reach_the_proven_optimum(method, model):
    returns, limits = market(80, 4), Constraints(upper=0.4)
    found = drcore.optimize(returns, model, limits, method=method)
    proven = drcore.optimize(returns, replace(model, time_limit=60), limits)
    assert found.method == method
    assert found.objective == pytest.approx(proven.objective, rel=1e-4)
