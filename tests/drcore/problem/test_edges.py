"""Problems at the edge of what floating point can state, and what happens when a method fails."""

import signal
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, KinkedUtility, MeanVariance, MinVariance, frontier, optimize
from drcore.engine.active_set import dense, loop, screen_assets
from drcore.engine.smooth import trust_region
from drcore.problem import METHODS
from tests.drcore.oracle import best_objective

UNLIMITED = Constraints(lower=-np.inf, upper=np.inf)


def normal(seed, count, assets):
    return np.random.default_rng(seed).normal(0.0005, 0.01, (count, assets))


def test_a_frontier_ends_at_a_binding_cvar_limit():
    table = frontier(normal(1, 250, 5), CVaR(), Constraints(max_cvar={0.95: 0.011})).table
    assert table["mean"].iloc[-1] == pytest.approx(0.00051370, abs=5e-9)
    assert table["cvar"].iloc[-1] == pytest.approx(0.011, abs=1e-11)


@pytest.mark.parametrize("model", [CVaR(), CVaR(0.9), KinkedUtility(), MinVariance()])
def test_frontiers_of_real_windows_reach_the_highest_mean_within_the_limit(sample_returns, model):
    for start in range(0, 7000, 1000):
        window = sample_returns[start : start + 250].to_numpy()
        limits = Constraints(max_cvar={0.95: 1.15 * optimize(window, CVaR()).objective})
        table = frontier(window, model, limits, points=3).table
        highest = best_objective(window, KinkedUtility(1.0), limits)
        assert table["mean"].iloc[-1] == pytest.approx(highest, abs=1e-10)
        assert table["gap"].max() <= 1e-8


@pytest.mark.parametrize("unit", [1e-8, 1e6, 1e10])
@pytest.mark.parametrize("method", METHODS)
def test_returns_in_money_give_the_unscaled_answer_scaled(unit, method):
    returns, limits = normal(2, 250, 10), Constraints(upper=0.2)
    plain = frontier(returns, CVaR(), limits, points=4)
    scaled = frontier(unit * returns, CVaR(), limits, points=4, method=method)
    tolerance = 1e-4 if method in ("trust-region", "interior-point") else 1e-9
    np.testing.assert_allclose(scaled.table["cvar"] / unit, plain.table["cvar"], rtol=tolerance)


def test_a_warm_start_may_come_from_a_problem_in_other_units():
    returns, limits = normal(2, 250, 10), Constraints(upper=0.2)
    for before, now in ((1e10, 1.0), (1.0, 1e10)):
        earlier = optimize(before * returns, CVaR(), limits)
        solution = optimize(now * returns, CVaR(), limits, warm_start=earlier, method="active-set")
        np.testing.assert_allclose(solution.weights, earlier.weights, atol=1e-10)


def with_twin(seed, noise):
    returns = pd.DataFrame(normal(seed, 250, 3), columns=["A", "B", "C"])
    return returns.assign(D=returns["A"] + noise * np.random.default_rng(9).normal(size=250))


@pytest.mark.parametrize("noise", [1e-4, 1e-5, 1e-6, 3e-7, 1e-7, 1e-9, 1e-12])
@pytest.mark.parametrize("model", [MinVariance(), MeanVariance(), CVaR()])
def test_near_twins_without_bounds_give_a_true_gap_or_are_named(noise, model):
    for seed in range(3):
        returns = with_twin(seed, noise)
        # The same portfolios, with the trade between the twins as an asset of ordinary size.
        spread = (returns["D"] - returns["A"]) * (0.01 / noise)
        optimum = optimize(returns.assign(D=returns["A"] + spread), model, UNLIMITED).objective
        try:
            solution = optimize(returns, model, UNLIMITED)
            said = " ".join(notice.message for notice in solution.notices)
        except (drcore.SolverError, drcore.UnboundedError) as error:
            solution, said = None, str(error)
        if solution is None or solution.gap == np.inf:
            assert "A, D repeat one another" in said
        else:
            assert abs(solution.objective - optimum) <= solution.gap + 1e-9 * abs(optimum)


def test_exact_twins_without_bounds_are_proven():
    solution = optimize(with_twin(0, 0.0), MinVariance(), UNLIMITED)
    assert solution.gap <= 1e-15
    assert not solution.notices


@pytest.mark.parametrize("model", [CVaR(), MinVariance()])
def test_a_floor_of_zero_does_not_bind_on_demeaned_returns(model):
    for seed in range(10):
        returns = normal(seed, 250, 10)
        returns -= returns.mean(axis=0)
        floored = optimize(returns, model, Constraints(min_return=0.0))
        assert floored.objective == pytest.approx(optimize(returns, model).objective, rel=1e-12)


@pytest.mark.parametrize("size", [1e6, 1e12, 1e300])
@pytest.mark.parametrize(
    ("model", "method"), [*((CVaR(), method) for method in METHODS), (MinVariance(), "auto")]
)
def test_huge_bounds_act_as_infinite_ones(size, model, method):
    returns = normal(3, 250, 10)
    solution = optimize(returns, model, Constraints(-size, size), method=method)
    infinite = optimize(returns, model, UNLIMITED, method=method)
    assert (solution.objective, solution.gap) == (infinite.objective, infinite.gap)


def test_huge_bounds_still_bind_where_the_objective_would_run_away():
    solution = optimize([[0.01, 0.02], [0.0, 0.01]], CVaR(), Constraints(-1e6, 1e6))
    assert solution.weights.tolist() == [1 - 1e6, 1e6]


@pytest.mark.parametrize("method", ["trust-region", "interior-point"])
def test_smoothing_does_not_chase_an_unbounded_problem_under_a_cvar_limit(method, monkeypatch):
    steps = []
    monkeypatch.setattr(trust_region._Model, "promise", lambda _: steps.append(1) or 1.0)
    returns = normal(4, 40, 4)
    returns[:, 1] = returns[:, 0] + np.abs(returns[:, 1]) / 10
    with pytest.raises(drcore.UnboundedError, match="buying 1"):
        optimize(returns, KinkedUtility(), replace(UNLIMITED, max_cvar={0.9: 0.02}), method=method)
    assert not steps


def test_ctrl_c_ends_a_long_solve_before_it_finishes(monkeypatch):
    minimize, outcomes, ended = screen_assets.minimize, [], threading.Event()

    def interrupted(*arguments):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        outcomes.append(minimize(*arguments))
        ended.set()
        return outcomes[-1]

    monkeypatch.setattr(screen_assets, "minimize", interrupted)
    with pytest.raises(KeyboardInterrupt):
        optimize(normal(5, 3000, 1000), CVaR(), Constraints(-1, 1), method="active-set")
    ended.wait()
    assert outcomes[0][0] == loop.OUT_OF_PIVOTS


def test_auto_falls_back_to_a_method_that_works_and_says_so(monkeypatch):
    returns = normal(6, 100, 5)
    monkeypatch.setattr(dense, "_PIVOTS_PER_CONSTRAINT", 0)
    solution = optimize(returns, CVaR())
    assert solution.method == "lifted"
    assert solution.objective == pytest.approx(best_objective(returns, CVaR(), Constraints()))
    assert solution.gap <= 1e-12
    (notice,) = solution.notices
    assert notice.kind == "fallback"
    assert "active-set method had not finished" in notice.message
    with pytest.raises(drcore.SolverError, match="had not finished"):
        optimize(returns, CVaR(), method="active-set")


def test_auto_falls_back_from_an_answer_that_the_certificate_does_not_prove(monkeypatch):
    minimize = screen_assets.minimize

    def without_duals(*arguments):
        outcome = minimize(*arguments)
        arguments[16][:] = 0.0
        return outcome

    monkeypatch.setattr(screen_assets, "minimize", without_duals)
    solution = optimize(normal(6, 100, 5), CVaR())
    assert (solution.method, solution.notices[0].kind) == ("lifted", "fallback")
    assert solution.gap <= 1e-12
