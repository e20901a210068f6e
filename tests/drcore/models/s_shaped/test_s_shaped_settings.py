import math
import tomllib
from pathlib import Path

import numpy as np
import pytest

import drcore
from drcore import Exponential, InputError, Linear, Log, Power, SShapedUtility
from flows.cli.examples import example_path
from flows.study import load_study, parse_study

RETURNS = np.random.default_rng(0).normal(0.002, 0.03, (50, 3))


@pytest.mark.parametrize("curve", [Linear(), Power(0.6), Exponential(12), Log()])
def test_a_curves_derivatives_match_differences(curve):
    sizes = np.array([0.001, 0.05, 0.4])
    assert curve.slope(sizes) == pytest.approx(drcore.Curve.slope(curve, sizes), rel=1e-7)
    assert curve.curvature(sizes) == pytest.approx(drcore.Curve.curvature(curve, sizes), rel=1e-3)


def test_the_objective_matches_a_hand_calculation():
    model = SShapedUtility(Power(0.5), Power(0.5), loss_slope=2, reference=[0.01, 0.02])
    found = drcore.optimize([[0.05], [-0.07]], model)
    assert found.objective == pytest.approx((0.2 - 2 * 0.3) / 2)
    assert found.proven_global


def test_a_function_of_one_number_serves_as_a_curve():
    own = drcore.optimize(RETURNS, SShapedUtility(math.log1p, math.log1p))
    named = drcore.optimize(RETURNS, SShapedUtility(Log(), Log()))
    assert own.objective == pytest.approx(named.objective, rel=1e-6)


def test_equal_weight_on_gains_and_losses_is_allowed():
    found = drcore.optimize([[0.04], [-0.04]], SShapedUtility(loss_slope=1))
    assert found.objective == pytest.approx(0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"gain": lambda u: u**2}, r"gain: .*concave \(P1\)"),
        ({"loss": lambda u: -u}, r"loss: .*increasing \(P1\)"),
        ({"gain": lambda u: u - 50 * u**2}, r"gain: .*increasing \(P1\), but is not at 0.0"),
        ({"gain": lambda u: 1 + u}, r"gain: .*\(P2\), but is 1"),
        ({"gain": np.log}, "gain: the curve has no finite value at 0"),
        ({"gain": math.log}, "gain: the curve must give a number"),
        ({"loss_slope": 0.9}, r"loss_slope: .*\(P3\)"),
        ({"gain": Linear(), "loss": Exponential(60)}, r"\(P3\).*Raise loss_slope above"),
        ({"gain": Power(0.5), "loss": Linear()}, r"\(P3\)"),
        ({"gain": Power}, "gain: expected a curve"),
        ({"gain": 0.88}, "gain: expected a curve"),
        ({"gain": {"curve": "powr"}}, "gain.curve: .*Did you mean 'power'"),
        ({"loss": {"curve": "power"}}, "loss.exponent: this setting is required"),
        ({"loss": {"curve": "power", "exponent": 2}}, r"loss.exponent: .*\(P1\)"),
        ({"reference": [0.0, 0.1]}, "reference: .*each of 50 scenarios"),
        ({"time_limit": -1}, "time_limit: must be at least 0"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, message):
    with pytest.raises(InputError, match=message):
        drcore.optimize(RETURNS, SShapedUtility(**settings))


def test_a_method_for_piecewise_linear_models_is_refused():
    with pytest.raises(InputError, match="only piecewise-linear"):
        drcore.optimize(RETURNS, SShapedUtility(), method="active-set")


def test_unlimited_weights_are_refused():
    with pytest.raises(InputError, match="finite lower and upper"):
        drcore.optimize(RETURNS, SShapedUtility(), drcore.Constraints(-np.inf, np.inf))


def test_curves_survive_the_round_trip_through_a_study():
    text = """
        name = "curves"
        data.source = "sample"
        [strategies.s]
        model = "s-shaped"
        gain = { curve = "exponential", rate = 8 }
        loss = { curve = "log" }
    """
    study = parse_study(tomllib.loads(text), Path())
    assert study.strategies["s"].model == SShapedUtility(Exponential(8), Log())
    assert (
        parse_study(study.resolved(), Path()).strategies["s"].model == study.strategies["s"].model
    )


def test_the_example_study_has_the_default_utility():
    assert load_study(example_path("s-shaped")).strategies["s-shaped"].model == SShapedUtility()
