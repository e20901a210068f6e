import numpy as np
import pandas as pd
import pytest

from drcore import InputError
from drcore.stats import contributions, cvar

TABLE = pd.DataFrame({"A": [-0.10, -0.02, 0.03, 0.05], "B": [0.02, -0.04, 0.01, 0.00]})


def test_each_part_is_the_weight_times_the_mean_loss_in_the_tail():
    # The portfolio returns -4%, -3%, 2% and 2.5%. The tail is the first row and half the second.
    parts = contributions(TABLE, {"B": 0.5, "A": 0.5}, level=0.625)
    assert parts.to_dict() == pytest.approx({"A": 0.5 * 0.11 / 1.5, "B": 0.0})


def test_scenarios_tied_at_the_var_share_the_tail_whatever_their_order():
    returns = np.array([[-0.02, 0.0], [0.0, -0.02], [0.01, 0.01], [0.02, 0.02]])
    for rows in (returns, returns[::-1]):
        assert contributions(rows, [0.5, 0.5], 0.75) == pytest.approx([0.005, 0.005])


@pytest.mark.parametrize("seed", range(5))
def test_the_parts_sum_to_the_cvar(seed):
    random = np.random.default_rng(seed)
    returns, weights = random.normal(0, 0.02, (83, 6)).round(2), random.normal(size=6).round()
    for chances in (None, random.dirichlet(np.ones(83))):
        parts = contributions(returns, weights, 0.9, chances)
        assert parts.sum() == pytest.approx(cvar(returns @ weights, 0.9, chances), rel=1e-12)


@pytest.mark.parametrize(
    ("weights", "message"), [({"C": 1.0}, "unknown asset 'C'"), ([1.0], "each of 2 assets")]
)
def test_weights_that_do_not_match_the_returns_are_refused(weights, message):
    with pytest.raises(InputError, match=message):
        contributions(TABLE, weights)
