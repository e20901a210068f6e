"""Money that is not invested earns the risk-free return, as if it were one more asset."""

from dataclasses import replace

import numpy as np
import pytest

import drcore
from drcore.problem.mandate import Mandate
from drcore.problem.optimize import solve
from drcore.problem.scenario_set import ScenarioSet
from tests.drcore.suite import factor_returns

RATE = 0.0004


@pytest.mark.parametrize(
    "model",
    [
        drcore.CVaR(0.9, 20.0),
        drcore.KinkedUtility(1.1, reference=0.001),
        drcore.PiecewiseUtility([-0.01, 0.0], [1.5, 1.1, 1.0]),
        drcore.SShapedUtility(drcore.Exponential(5.0), drcore.Linear(), 1.2),
        drcore.MeanVariance(),
        drcore.MinVariance(),
    ],
    ids=lambda model: model.name,
)
@pytest.mark.parametrize("budget", [None, 0.5, 1.5])
@pytest.mark.parametrize("limit", [{}, {"min_return": 0.0008}, {"max_cvar": {0.95: 0.019}}])
def test_it_equals_a_cash_column_that_takes_up_the_rest(model, budget, limit):
    returns = factor_returns(np.random.default_rng(3), 150, 5) + 0.001
    limits = drcore.Constraints(budget=budget, **limit)
    scenarios = ScenarioSet(returns, risk_free=RATE)
    solution = solve(model, scenarios, Mandate.resolve(limits, range(5)), "auto", None)

    least, most = (-9.0, 9.0) if budget is None else (1 - budget, 1 - budget)
    with_cash = replace(limits, budget=1.0, lower={5: least}, upper={5: most})
    expected = drcore.optimize(np.insert(returns, 5, RATE, axis=1), model, with_cash)
    assert solution.objective == pytest.approx(expected.objective, abs=1e-9)
    assert solution.gap <= 1e-7
