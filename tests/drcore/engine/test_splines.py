import numpy as np
import pytest

from drcore.engine.splines import Cubic, Quadratic, hermite

EPS = 0.02
GRID = np.linspace(-3 * EPS, 3 * EPS, 601)
JOINS = np.array([-EPS, 0.0, EPS])
both = pytest.mark.parametrize("spline", [Quadratic(), Cubic()], ids=["quadratic", "cubic"])


def derivative(function, t, step=1e-8):
    return (function(t + step) - function(t - step)) / (2 * step)


@pytest.mark.parametrize(("spline", "bound"), [(Quadratic(), EPS / 4), (Cubic(), EPS / 6)])
def test_a_spline_lies_above_the_hinge_by_at_most_its_bound(spline, bound):
    excess = spline.value(GRID, EPS) - np.maximum(-GRID, 0)
    assert excess.min() == 0
    assert excess.max() == pytest.approx(bound) == spline.error * EPS
    assert not excess[np.abs(GRID) > EPS].any()


@both
def test_slope_and_curvature_are_the_derivatives(spline):
    slopes = derivative(lambda t: spline.value(t, EPS), GRID)
    assert spline.slope(GRID, EPS) == pytest.approx(slopes, abs=1e-6)
    between = GRID + 1e-5
    curvatures = derivative(lambda t: spline.slope(t, EPS), between)
    assert spline.curvature(between, EPS) == pytest.approx(curvatures, abs=1e-5)
    assert spline.curvature(GRID, EPS).min() >= 0


@both
def test_value_and_slope_are_continuous_at_the_joins(spline):
    for part in (spline.value, spline.slope):
        assert part(JOINS - 1e-12, EPS) == pytest.approx(part(JOINS + 1e-12, EPS), abs=1e-9)


def test_the_cubic_has_continuous_curvature():
    for side in (-1e-12, 1e-12):
        assert Cubic().curvature(JOINS + side, EPS) == pytest.approx([0, 1 / EPS, 0], abs=1e-7)


def test_hermite_meets_an_s_shaped_curve_at_both_edges():
    values, slopes = [-2.25 * EPS**0.7, EPS**0.88], [2.25 * 0.7 * EPS**-0.3, 0.88 * EPS**-0.12]
    cubic, edges = hermite(values[0], slopes[0], values[1], slopes[1], EPS), np.array([-EPS, EPS])
    assert cubic.value(edges) == pytest.approx(values)
    assert cubic.slope(edges) == pytest.approx(slopes)
    assert cubic.curvature(GRID) == pytest.approx(derivative(cubic.slope, GRID), abs=1e-3)


def test_hermite_on_a_kinked_line_is_the_parabola_of_appendix_b():
    gain, loss = np.array([1.0, 0.0]), np.array([2.25, 3.0])
    cubic, t = hermite(-loss * EPS, loss, gain * EPS, gain, EPS), np.linspace(-EPS, EPS, 9)[:, None]
    parabola = -(loss - gain) * (t**2 / EPS + EPS) / 4 + (gain + loss) * t / 2
    assert cubic.value(t) == pytest.approx(parabola)
