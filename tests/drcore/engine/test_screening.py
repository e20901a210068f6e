"""Screening must never cost exactness."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.engine.active_set import dense, screen_scenarios
from tests.drcore.oracle import best_objective
from tests.drcore.suite import KINDS, Case, factor_returns, make_case

MODELS = [drcore.CVaR(), drcore.KinkedUtility(), drcore.PiecewiseUtility([-0.01, 0], [4, 2, 1])]


@pytest.fixture
def eager(monkeypatch):
    """Screen even tiny problems, with a band and a batch so small that they often fall short."""
    for name, value in {"_FEWEST": 8, "_PER_VARIABLE": 0, "_MARGIN": 0.3}.items():
        monkeypatch.setattr(screen_scenarios, name, value)
    for name, value in {"_FEWEST_ASSETS": 0, "_BATCH": 1}.items():
        monkeypatch.setattr(dense, name, value)


@pytest.mark.usefixtures("eager")
@pytest.mark.parametrize("kind", KINDS)
def test_the_whole_suite_matches_highs_when_screened(kind):
    for seed in range(12):
        case = make_case(kind, seed, scenarios=(40, 200))
        earlier = drcore.optimize(case.returns[:9], drcore.CVaR()) if seed % 5 == 0 else None
        solution = case.solve(warm_start=earlier)
        assert abs(case.shortfall(solution)) <= 1e-9 * case.scale, seed
        assert solution.gap <= 1e-9 * case.scale, seed


@pytest.mark.usefixtures("eager")
def test_screened_problems_without_an_optimum_are_still_explained():
    returns = factor_returns(np.random.default_rng(0), 100, 6)
    with pytest.raises(drcore.InfeasibleError, match=r"sum to 0\.6"):
        drcore.optimize(returns, drcore.CVaR(), drcore.Constraints(upper=0.1))
    returns[:, 4] = 0.001
    with pytest.raises(drcore.UnboundedError, match="buying 4"):
        drcore.optimize(returns, drcore.CVaR(), drcore.Constraints(upper=np.inf, budget=None))


@pytest.mark.usefixtures("eager")
def test_limits_and_costs_match_the_lp_when_screened():
    returns, held = factor_returns(np.random.default_rng(1), 300, 12), np.eye(12)[:4].mean(axis=0)
    cap = 0.9 * drcore.stats.cvar(returns @ held)
    limits = drcore.Constraints(max_turnover=0.5, max_cvar={0.95: cap})
    problem = returns, drcore.KinkedUtility(1.1), limits
    solution = drcore.optimize(*problem, holdings=held, cost_bps=1)
    expected = best_objective(*problem, holdings=held, cost_bps=1)
    assert solution.objective == pytest.approx(expected, abs=1e-11)


def _arranged(how, rng):
    returns = factor_returns(rng, 6000, 120)
    steep = 0.995 ** np.arange(6000)
    off_stride = (np.arange(6000) % 7 > 0) * 1.0
    return {
        "sorted": (returns[np.argsort(returns.mean(axis=1))], None),
        "resampled": (returns[rng.integers(300, size=6000)], None),
        "mirrored": (np.stack([returns[:3000], -returns[:3000]], axis=1).reshape(6000, -1), None),
        "steeply weighted": (returns, steep / steep.sum()),
        "weightless on the stride": (returns, off_stride / off_stride.sum()),
        "by columns": (np.asfortranarray(returns), None),
        "a strided view": (np.repeat(returns, 2, axis=1)[:, ::2], None),
        "with cash": (returns * (np.arange(120) > 0), None),
    }[how]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)
@pytest.mark.parametrize(
    "how",
    [
        *("sorted", "resampled", "mirrored", "steeply weighted", "weightless on the stride"),
        *("by columns", "a strided view", "with cash"),
    ],
)
def test_large_problems_are_proven_optimal_however_they_are_arranged(how, model):
    returns, probabilities = _arranged(how, np.random.default_rng(0))
    case = Case(returns, model, drcore.Constraints(), probabilities)
    assert case.solve().gap <= 1e-9 * case.scale


@pytest.mark.parametrize("order", ["C", "F"])
def test_the_scenario_matrix_is_never_copied(order):
    returns = np.asarray(factor_returns(np.random.default_rng(0), 60_000, 50), order=order)
    frame = pd.DataFrame(returns, copy=False)
    drcore.optimize(frame[:100], drcore.CVaR())
    tracemalloc.start()
    drcore.optimize(frame, drcore.CVaR())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < returns.nbytes / 2


def test_auto_picks_crossover_only_for_a_large_cold_long_short_problem():
    returns = factor_returns(np.random.default_rng(0), 10_000, 100)
    case = Case(returns, drcore.CVaR(), drcore.Constraints(lower=-0.2))
    cold = case.solve()
    assert cold.method == "crossover"
    assert case.solve(warm_start=cold).method == "active-set"
    assert replace(case, constraints=None).solve().method == "active-set"
