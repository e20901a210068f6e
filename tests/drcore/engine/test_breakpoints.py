"""Costs, turnover and gross exposure together, as breakpoints, against an LP with extra rows."""

import numpy as np
import pytest
from scipy.optimize import linprog

import drcore
from drcore.engine.active_set import dense, screen_scenarios
from tests.drcore.suite import factor_returns

LEVEL = 0.9


def least_cvar(returns, limits, held, rates):
    """The variables: weights, trades' sizes, positions' sizes, losses beyond the VaR, the VaR."""
    count, n = returns.shape
    x, trade, size, beyond, var = np.split(np.eye(3 * n + count + 1), np.cumsum([n, n, n, count]))
    rows = [x - trade, -x - trade, x - size, -x - size, -returns @ x - beyond - var]
    caps = [held, -held, np.zeros(2 * n + count)]
    for term, cap in ((trade / 2, limits.max_turnover), (size, limits.max_gross)):
        if cap is not None:
            rows, caps = [*rows, term.sum(axis=0)], [*caps, cap]
    cost = rates @ trade + beyond.mean(axis=0) / (1 - LEVEL) + var[0]
    bounds = n * [(limits.lower, limits.upper)] + (2 * n + count) * [(0, None)] + [(None, None)]
    return linprog(cost, np.vstack(rows), np.hstack(caps), [x.sum(axis=0)], [1], bounds).fun


@pytest.mark.filterwarnings("ignore::drcore.InputWarning")
@pytest.mark.parametrize("screened", [False, True])
def test_any_mix_of_them_reaches_the_optimum_or_is_infeasible(monkeypatch, screened):
    if screened:
        for name, value in {"_FEWEST": 8, "_PER_VARIABLE": 0, "_MARGIN": 0.3}.items():
            monkeypatch.setattr(screen_scenarios, name, value)
        for name, value in {"_FEWEST_ASSETS": 0, "_BATCH": 1}.items():
            monkeypatch.setattr(dense, name, value)
    solved = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        n = rng.integers(3, 15)
        returns = factor_returns(rng, rng.integers(10, 90), n)
        if seed % 3 == 0:
            returns[:, 0] = 0.0  # cash, where every hinge meets
        if seed % 4 == 0:
            returns[:, 1] = returns[:, 2]
        held = rng.normal(0.1, 0.15, n) * (rng.random(n) < 0.7)  # some breakpoints coincide at zero
        held[0] += 1 - held.sum()
        bps = rng.choice([0, 5, 50], n) * rng.integers(2)
        limits = drcore.Constraints(
            *[(0.0, 1.0), (-0.3, 0.6), (-1.0, 2.0)][rng.integers(3)],
            max_turnover=[None, 0.05, 0.3, 1.0][rng.integers(4)],
            max_gross=[None, 1.0, 1.3, 2.0][rng.integers(4)],
        )
        expected = least_cvar(returns, limits, held, bps / 1e4)
        problem = returns, drcore.CVaR(LEVEL), limits
        if expected is None:
            with pytest.raises(drcore.InfeasibleError):
                drcore.optimize(*problem, holdings=held, cost_bps=bps)
            continue
        earlier = drcore.optimize(returns[:9], drcore.CVaR(LEVEL)) if seed % 2 else None
        found = drcore.optimize(
            *problem, holdings=held, cost_bps=bps, method="active-set", warm_start=earlier
        )
        assert found.objective == pytest.approx(expected, abs=1e-9), seed
        assert found.gap <= 1e-11, seed
        solved += 1
    assert solved >= 60
