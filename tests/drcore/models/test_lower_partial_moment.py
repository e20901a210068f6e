import numpy as np
import pytest

from drcore import Constraints, InputError, LowerPartialMoment, optimize
from tests.drcore.downside import KINDS, check, make_case

pytestmark = pytest.mark.filterwarnings("ignore::drcore.InputWarning")


@pytest.mark.parametrize(("order", "first", "least"), [(1, 1.0, 0.01 / 3), (2, 0.8, 8e-5 / 3)])
def test_it_matches_a_hand_calculation(order, first, least):
    # The shortfalls are x and 2 (1 - x) percent. Their squares sum to least at x = 0.8.
    returns = [[-0.01, 0.0], [0.0, -0.02], [0.05, 0.05]]
    solution = optimize(returns, LowerPartialMoment(order))
    assert (solution.weights[0], solution.objective) == pytest.approx((first, least))


@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_cvxpy(kind):
    seed = KINDS.index(kind)
    case = make_case([kind], seed)
    check(case, LowerPartialMoment(2, [0.0, -0.005, 0.002][seed % 3]))
    if seed % 3 == 0:
        check(case, LowerPartialMoment(1, 0.001))


@pytest.mark.parametrize("order", [1, 2])
def test_a_reference_for_each_scenario_is_a_benchmark(order):
    returns = make_case(["plain"], 2).returns
    assets, index = returns[:, 1:], returns[:, 0]
    shifted = optimize(assets - index[:, None], LowerPartialMoment(order)).objective
    assert optimize(assets, LowerPartialMoment(order, index)).objective == pytest.approx(shifted)
    relative = optimize(assets, LowerPartialMoment(order), benchmark=index, relative=True)
    assert relative.objective == pytest.approx(shifted)


def test_a_caps_dual_is_the_slope_of_the_optimum():
    returns = make_case(["plain"], 2).returns
    cap = 1.2 / returns.shape[1]
    at, above = (
        optimize(returns, LowerPartialMoment(), Constraints(upper=u)) for u in (cap, cap + 1e-7)
    )
    slope = np.sum(at.duals.bounds[at.weights == cap])
    assert (above.objective - at.objective) / 1e-7 == pytest.approx(slope, rel=1e-3)


def test_other_orders_and_methods_are_refused():
    with pytest.raises(InputError, match="order: must be 1 or 2, got 3"):
        LowerPartialMoment(3)
    with pytest.raises(InputError, match="order 2 is not piecewise linear"):
        optimize(np.eye(3) / 100, LowerPartialMoment(), method="lifted")


@pytest.mark.parametrize("seed", range(4))
def test_a_shortfall_of_zero_is_reached_and_proven(seed):
    returns = np.random.default_rng(seed).normal(0.0, 0.01, (60, 90))
    solution = optimize(returns, LowerPartialMoment(), Constraints(lower=-0.1, max_gross=5.0))
    assert max(solution.objective, solution.gap) < 1e-16
