"""The benchmark's strongest rival solves the same problem, and its judge can say no."""

import numpy as np
import pytest

from benchmarks.case import Case
from benchmarks.data import factor_returns
from benchmarks.run import Run


@pytest.mark.parametrize("model", ["CVaR", "kinked"])
@pytest.mark.parametrize("limits", [{}, {"lower": -0.2}, {"groups": 4}])
@pytest.mark.parametrize("rival", ["highs_dual", "highs_lifted"])
def test_highs_reaches_drcores_optimum(rival, limits, model):
    pytest.importorskip("highspy", reason='highspy comes with the "dev" and "bench" extras')
    from benchmarks import linear_programs

    case = Case(model, factor_returns(310, 12), **limits)
    weights = getattr(linear_programs, rival)(case)
    sign = 1 if model == "CVaR" else -1
    assert case.violation(weights) < 1e-9
    assert case.loss(weights) == pytest.approx(sign * case.solve().objective, abs=1e-10)


@pytest.mark.parametrize(
    ("theirs", "disagreements"),
    [([0.5, 0.5, 0], 0), ([0, 0, 1], 1), ([1.5, -0.5, 0], 1), ([np.nan, 0, 0], 1)],
)
def test_only_a_feasible_and_equally_good_portfolio_agrees(theirs, disagreements):
    twins = Case("kinked", np.array([[0.01, 0.01, -0.02], [-0.01, -0.01, 0.01]]))
    run = Run(quick=True, cap=1.0)
    run.compare("rival", twins, np.array([1.0, 0, 0]), np.array(theirs))
    assert len(run.disagreements) == disagreements


def test_a_lower_bound_can_meet_a_target_but_cannot_miss_it():
    run = Run(quick=True, cap=1.0)
    for ratio, bound in [(9, True), (7, True), (7, False)]:
        run.lead("lead", 8, ratio, bound)
    assert [row[-1] for row in run.targets] == ["met", "undecided", "missed"]
