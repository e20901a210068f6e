import numpy as np
import pytest

import drcore
from drcore import PiecewiseUtility, optimize
from tests.drcore.oracle import best_objective
from tests.drcore.suite import factor_returns


def test_the_utility_is_zero_at_zero_and_follows_its_slopes():
    model = PiecewiseUtility(kinks=[-0.02, 0.0, 0.03], slopes=[5, 2, 1, 0.5])
    # At -5%: -(0.02 * 2 + 0.03 * 5). At +5%: 0.03 * 1 + 0.02 * 0.5.
    assert optimize([[-0.05], [0.05]], model).objective == pytest.approx((-0.19 + 0.04) / 2)


def test_without_a_kink_it_maximises_the_mean():
    assert optimize([[0.01, 0.03]], PiecewiseUtility([], [2])).objective == pytest.approx(0.06)


@pytest.mark.parametrize("seed", range(8))
def test_the_optimum_matches_the_lp(seed):
    rng = np.random.default_rng(seed)
    returns, limits = factor_returns(rng, 90, 8), drcore.Constraints(upper=0.4)
    kinks, slopes = rng.normal(0, 0.01, seed + 1), rng.uniform(0, 5, seed + 2)
    model = PiecewiseUtility(np.sort(kinks), np.sort(slopes)[::-1])
    solution = optimize(returns, model, limits)
    assert solution.objective == pytest.approx(best_objective(returns, model, limits), abs=1e-11)
    assert solution.gap < 1e-13


@pytest.mark.parametrize(
    ("kinks", "slopes", "message"),
    [
        ([0], [1, 2], "must not rise"),
        ([0], [1, -1], "or be negative"),
        ([0.1, 0], [3, 2, 1], "kinks: they must rise"),
        ([0], [1], "1 kinks need 2 slopes"),
        (0, [2, 1], "kinks: expected a list"),
    ],
)
def test_a_utility_that_is_not_concave_is_refused(kinks, slopes, message):
    with pytest.raises(drcore.InputError, match=message):
        PiecewiseUtility(kinks, slopes)
