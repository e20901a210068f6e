import math

import numpy as np
import pytest

import drcore
from drcore.problem.scenario_set import ScenarioSet

RETURNS = np.array([-0.04, 0.0, 0.01, 0.04])


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (drcore.KinkedUtility(2.0), (-0.08 + 0.05) / 4 / 2),
        (drcore.KinkedUtility(2.0, reference=-0.02), -0.02 + (-0.04 + 0.11) / 4),
        (drcore.KinkedUtility(1.0, 0.0), -0.01),
        (drcore.PiecewiseUtility([-0.02, 0.0], [4.0, 2.0, 1.0]), (-0.12 + 0.05) / 4 / 2),
        (drcore.PiecewiseUtility([], [3.0]), 0.0025),
        # The mean utility is (-2 * 0.2 + 0.1 + 0.2) / 4.
        (drcore.SShapedUtility(drcore.Power(0.5), math.sqrt, 2.0), -((0.025 / 2) ** 2)),
        (drcore.CVaR(0.5), -0.02),
        (drcore.CVaR(0.75, return_weight=3.0), (0.0075 - 0.04) / 4),
        (drcore.MeanVariance(0.5), 0.0025 - (0.0033 / 4 - 0.0025**2) / 0.5),
    ],
)
def test_the_sure_return_is_worth_as_much_as_the_risky_ones(model, expected):
    sure = model.certainty_equivalent().of(RETURNS)
    assert sure == pytest.approx(expected)
    risky, safe = ScenarioSet(RETURNS[:, None]), ScenarioSet(np.full((4, 1), sure))
    assert model.objective(safe, np.ones(1)) == pytest.approx(model.objective(risky, np.ones(1)))


@pytest.mark.parametrize("model", [drcore.MinVariance(), drcore.EqualWeight()])
def test_a_model_that_ignores_the_level_of_returns_has_none(model):
    assert model.certainty_equivalent() is None


@pytest.mark.parametrize("model", [drcore.KinkedUtility, drcore.SShapedUtility])
def test_a_reference_for_each_scenario_gives_no_one_utility(model):
    with pytest.raises(drcore.InputError, match="reference: it differs by scenario"):
        model(reference=[0.0, 0.01]).certainty_equivalent()
