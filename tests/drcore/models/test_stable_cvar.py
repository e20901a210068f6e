"""StableCVaR solves the problem that the manual states, and adapts it to the window."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, sparse

import drcore
from benchmarks.out_of_sample import crash_market
from drcore import Constraints, StableCVaR, stats
from drcore.models.stable_cvar.evidence import tail_evidence
from drcore.models.stable_cvar.model import fit
from drcore.models.stable_cvar.volatility import rescaled
from drcore.problem.scenario_set import ScenarioSet


def market(rows=250, assets=6, seed=0):
    rng = np.random.default_rng(seed)
    volatility = 0.01 * np.exp(np.sin(np.arange(rows)[:, None] / 40 + np.arange(assets)) / 2)
    shocks = rng.standard_t(5, (rows, assets)) + rng.standard_t(5, (rows, 1))
    dates = pd.bdate_range("2020-01-01", periods=rows)
    return pd.DataFrame(0.0005 + volatility * shocks, dates).add_prefix("A")


def crashing(rng, crashes):
    """A deviation of 1%, most of it from the crashes."""
    return 0.0045 * rng.normal(size=crashes.shape) - 0.0638 * (crashes - 0.02)


def least_by_highs(returns, probabilities, upper, floor, cvar_cap, held, rate):
    """Variables: weights, their distances from `held`, then each CVaR's threshold and excesses."""
    fitted, losses = fit(ScenarioSet(returns, probabilities), 0.95)
    terms = [(fitted.returns, fitted.probabilities, loss.level, loss.tail) for loss in losses]
    terms.append((returns, probabilities, 0.95, 0.0))
    n, cvars = len(held), [np.r_[1.0, p / (1 - level)] for _, p, level, _ in terms]
    cost = np.concatenate(
        [np.zeros(n), np.full(n, rate), *(t[3] * c for t, c in zip(terms, cvars, strict=True))]
    )
    tails = sparse.block_diag([-np.c_[np.ones(len(t[1])), np.eye(len(t[1]))] for t in terms])
    stacked, eye = np.vstack([t[0] for t in terms]), np.eye(n)
    rows = sparse.bmat([[-stacked, None, tails], [eye, -eye, None], [-eye, -eye, None]])
    limits = np.zeros((3, len(cost)))
    limits[0, :n], limits[1, :n], limits[2, -len(cvars[-1]) :] = (
        1,
        probabilities @ returns,
        cvars[-1],
    )
    lower = np.concatenate([np.zeros(2 * n), *(np.r_[-np.inf, 0 * t[1]] for t in terms)])
    found = optimize.milp(
        cost,
        bounds=(lower, np.r_[np.full(n, upper), np.full(len(cost) - n, np.inf)]),
        constraints=[
            (rows, -np.inf, np.r_[np.zeros(len(stacked)), held, -held]),
            (limits, [1, floor, -np.inf], [1, np.inf, cvar_cap]),
        ],
    )
    return found.fun


@pytest.mark.parametrize("seed", range(4))
def test_it_matches_highs_with_costs_and_with_limits_on_the_given_rows(seed):
    returns, held = market(120, seed=seed).to_numpy(), np.full(6, 1 / 6)
    chances = np.random.default_rng(seed).dirichlet(np.full(120, 20.0))
    floor = float(chances @ returns @ held)
    plain = drcore.optimize(
        returns, drcore.CVaR(), Constraints(upper=0.4, min_return=floor), probabilities=chances
    )
    cap = 1.002 * plain.objective
    limits = Constraints(upper=0.4, min_return=floor, max_cvar={0.95: cap})
    found = drcore.optimize(
        returns, StableCVaR(), limits, probabilities=chances, holdings=held, cost_bps=5
    )
    expected = least_by_highs(returns, chances, 0.4, floor, cap, held, 5e-4)
    assert found.objective == pytest.approx(expected, rel=1e-6)
    assert found.gap < 1e-10
    assert stats.cvar(returns @ found.weights, 0.95, chances) == pytest.approx(cap, rel=1e-6)


@pytest.mark.parametrize(("level", "deviations"), [(0.95, 2.0627), (0.99, 2.6652)])
def test_the_objective_of_normal_returns_is_their_cvar_about_the_mean(level, deviations):
    returns = np.random.default_rng(0).normal(0.003, 0.01, (20_000, 1))
    found = drcore.optimize(returns, StableCVaR(level))
    assert found.objective == pytest.approx(0.01 * deviations, rel=0.02)


def test_it_holds_less_of_an_asset_that_has_turned_wild():
    calm_first = np.random.default_rng(0).normal(size=756) * np.repeat([0.005, 0.015], 378)
    returns = np.column_stack((calm_first, calm_first[::-1]))
    assert drcore.optimize(returns, drcore.MinVariance()).weights[0] == pytest.approx(0.5)
    assert drcore.optimize(returns, StableCVaR()).weights[0] < 0.35


def test_returns_without_volatility_clusters_are_only_demeaned():
    returns = np.random.default_rng(0).normal(0.001, 0.01, (756, 12))
    assert rescaled(returns) == pytest.approx(returns - returns.mean(axis=0), rel=0.02)


def test_the_tail_counts_only_where_it_sets_assets_apart():
    rng = np.random.default_rng(0)
    normal, crashes = rng.normal(0.0, 0.01, (756, 12)), rng.random((756, 12)) < 0.02
    own = np.hstack((normal[:, :6], crashing(rng, crashes[:, :6])))
    joint = crashing(rng, crashes[:, [0, 1, 2, 3, 4, 5, 6, 6, 6, 6, 6, 6]])
    assert tail_evidence(normal, 0.95) < 0.2
    for returns in (own, joint):
        assert tail_evidence(returns, 0.95) > 0.6
        assert drcore.optimize(returns, StableCVaR()).weights[6:].sum() < 0.35


@pytest.mark.parametrize("joint", [False, True])
def test_it_keeps_plain_cvars_edge_where_assets_crash(joint):
    models = {"stable": StableCVaR(), "plain": drcore.CVaR(), "variance": drcore.MinVariance()}
    returns = crash_market(joint=joint, days=8000, seed=7)
    risk = drcore.walk_forward(returns, models, window=756, rebalance=126).metrics["cvar"]
    edge = risk["variance"] - risk
    assert edge["stable"] > 0.8 * edge["plain"] > 0.0


@pytest.mark.parametrize("method", ["auto", "lifted", "crossover"])
def test_the_answer_does_not_depend_on_method_start_unit_or_order_of_assets(method):
    returns = market()
    cold = drcore.optimize(returns, StableCVaR())
    start = drcore.optimize(returns.iloc[:-20, :4], drcore.CVaR())
    other = drcore.optimize(
        returns.iloc[:, ::-1] / 8, StableCVaR(), method=method, warm_start=start
    )
    assert other.weights[cold.weights.index].to_numpy() == pytest.approx(cold.weights, abs=1e-5)


def test_rows_without_probability_and_unheld_cash_change_nothing():
    returns = market()
    expected = drcore.optimize(returns.iloc[50:], StableCVaR()).objective
    found = drcore.optimize(
        returns.assign(cash=1e-4),
        StableCVaR(),
        Constraints(upper={"cash": 0.0}),
        probabilities=np.r_[np.zeros(50), np.full(200, 1 / 200)],
    )
    assert found.objective == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:returns. there are more assets")
@pytest.mark.parametrize("rows", [1, 2, 5, 21, 36])
def test_short_windows_with_twins_and_stale_prices_are_solved(rows):
    returns = market(rows, 40).assign(twin=lambda table: table["A0"], stale=0.0)
    found = drcore.optimize(returns, StableCVaR(0.99), Constraints(upper=0.25))
    assert found.weights.sum() == pytest.approx(1.0)
    assert found.gap < 1e-10


def test_relative_to_a_benchmark_that_it_can_hold_it_holds_the_benchmark():
    returns, mix = market(), np.array([0.3, 0.1, 0.2, 0.0, 0.25, 0.15])
    strategy = drcore.Strategy(StableCVaR(), relative=True)
    result = drcore.walk_forward(returns, {"a": strategy}, window=200, benchmark=returns @ mix)
    assert result.weights["a"].iloc[-1].to_numpy() == pytest.approx(mix, abs=1e-7)


def test_rows_out_of_time_order_are_refused():
    with pytest.raises(drcore.InputError, match="stable-cvar"):
        drcore.Strategy(StableCVaR(), scenarios=drcore.scenarios.StudentT())
    with pytest.raises(drcore.InputError, match="dates must rise"):
        drcore.optimize(market().iloc[::-1], StableCVaR())
