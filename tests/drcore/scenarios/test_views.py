"""Entropy pooling, against hand calculations, SciPy, skfolio and fortitudo.tech."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import rel_entr

from drcore import InputError, InputWarning
from drcore.scenarios import entropy_pooling

SMALL = pd.DataFrame(
    {"A": [-0.04, -0.02, -0.01, 0.0, 0.01, 0.03], "B": [0.01, -0.03, 0.02, -0.01, 0.0, 0.02]}
)


def cvar(returns, probabilities, level=0.95):
    losses = -np.asarray(returns)
    excess = np.maximum(losses - losses[:, None], 0) @ np.asarray(probabilities)
    return (losses + excess / (1 - level)).min()


def divergence(probabilities):
    return rel_entr(np.asarray(probabilities), 1 / len(probabilities)).sum()


@pytest.fixture
def recent(sample_returns):
    return sample_returns.iloc[-500:]


def test_a_mean_tilts_the_prior_exponentially_and_impossible_scenarios_stay_so():
    # Tilting (1/4, 1/2, 1/4) by (1/2, 1, 2) gives (1, 4, 4) / 9, whose mean is 0.01.
    returns = np.array([[-0.03], [0.0], [0.03], [0.5]])
    found = entropy_pooling(returns, {0: 0.01}, probabilities=[0.25, 0.5, 0.25, 0])
    assert found == pytest.approx([1 / 9, 4 / 9, 4 / 9, 0], abs=1e-10)


def test_views_that_the_prior_meets_change_nothing():
    found = entropy_pooling(SMALL, {"A": {"at_most": 0}}, {"B": {"at_least": 0.01, "at_most": 1}})
    pd.testing.assert_series_equal(found, pd.Series(1 / 6, SMALL.index, name="probability"))


def test_a_view_at_the_edge_leaves_one_scenario():
    with pytest.warns(InputWarning, match="means.A: 0.03 is a return of 3% in each"):
        found = entropy_pooling(SMALL, {"A": 0.03})
    assert found.to_numpy() == pytest.approx([0, 0, 0, 0, 0, 1], abs=1e-9)


def test_means_agree_with_fortitudo():
    # fortitudo.tech 1.2.5: entropy_pooling(p, A=[1, A], b=[1, 0.001], G=[B], h=[-0.002]).
    recorded = [0.0575434, 0.2149897, 0.0886892, 0.2137491, 0.2131315, 0.2119016]
    found = entropy_pooling(SMALL, {"A": 0.001, "B": {"at_most": -0.002}})
    assert found.to_numpy() == pytest.approx(recorded, abs=5e-6)  # its own sum is 1.0000045


@pytest.mark.parametrize("target", [0.02, 0.04])  # the prior's is 0.026
def test_a_cvar_view_agrees_with_skfolio(recent, target):
    from skfolio.prior import EntropyPooling

    rival = EntropyPooling(mean_views=["AAPL == 0.0001"], cvar_views=[f"KO == {target}"])
    expected = rival.fit(recent).return_distribution_.sample_weight
    found = entropy_pooling(recent, means={"AAPL": 0.0001}, cvars={"KO": target})
    assert np.abs(found - expected).sum() < 2e-3  # it finds the VaR to 1e-4
    assert divergence(found) == pytest.approx(divergence(expected), rel=1e-3)
    assert (found @ recent["AAPL"], cvar(recent["KO"], found)) == pytest.approx(
        (0.0001, target), abs=1e-10
    )


def least_divergence(conditions):
    """By SLSQP on the probabilities themselves, with `conditions @ q >= 0`."""
    limits = [
        {"type": "eq", "fun": lambda q: q.sum() - 1},
        {"type": "ineq", "fun": lambda q: 100 * np.array(conditions) @ q},
    ]
    start, bounds = np.full(6, 1 / 6), [(1e-12, 1)] * 6
    found = minimize(divergence, start, bounds=bounds, constraints=limits, tol=1e-12)
    missed = max(abs(found.x.sum() - 1), -(np.array(conditions) @ found.x).min())
    return found.fun if missed < 1e-8 else np.inf


def test_limits_on_two_cvars_are_met_at_the_least_divergence_of_any_threshold():
    def tails(asset):
        return [t + np.maximum(-SMALL[asset] - t, 0) / 0.4 for t in -SMALL[asset]]

    floors = [row - 0.02 for row in tails("B")]
    expected = min(least_divergence([*floors, 0.018 - row]) for row in tails("A"))
    found = entropy_pooling(
        SMALL, cvars={"A": {"at_most": 0.018}, "B": {"at_least": 0.02}}, level=0.6
    )
    assert divergence(found) == pytest.approx(expected, rel=1e-6)


@pytest.mark.filterwarnings("ignore::drcore.InputWarning")
@pytest.mark.parametrize("seed", range(8))
def test_views_that_some_probabilities_meet_are_met_no_further_from_the_prior(recent, seed):
    random = np.random.default_rng(seed)
    returns = recent.sample(60, random_state=seed)
    witness = random.dirichlet(np.ones(60))
    a, b, c = random.choice(returns.columns, 3, replace=False)
    means = {asset: witness @ returns[asset] for asset in (a, b)}
    cvars = {asset: cvar(returns[asset], witness, 0.9) for asset in (b, c)}
    found = entropy_pooling(returns, means, cvars, level=0.9)
    assert {asset: found @ returns[asset] for asset in means} == pytest.approx(means, abs=1e-10)
    assert {k: cvar(returns[k], found, 0.9) for k in cvars} == pytest.approx(cvars, abs=1e-9)
    assert divergence(found) <= divergence(witness)


@pytest.mark.parametrize(
    ("views", "message"),
    [
        ({"means": {"A": 0.05}}, "means.A: no probabilities give 0.05.* between -0.04 and 0.03"),
        ({"cvars": {"B": {"at_least": 0.04}}}, "cvars.B: no probabilities give 0.04"),
        ({"means": {"A": -0.02, "B": 0}, "cvars": {"A": 0.015}}, "^means.A, cvars.A: no prob"),
        ({"means": {"A": 0.029, "B": -0.02}}, "^means.A, means.B: no probabilities"),
        ({"means": {"a": 0}}, "means: unknown asset 'a'. Did you mean 'A'"),
        ({"means": {"A": np.nan}}, "means.A: expected a number"),
        ({"means": {"A": (0, 1)}}, "at_least and at_most"),
        ({"means": {"A": {"atleast": 0}}}, "Did you mean 'at_least'"),
        ({"cvars": {"A": {"at_least": 0.03, "at_most": 0.02}}}, "above at_most"),
        ({"means": [0, 0]}, "means: expected values by asset"),
        ({"probabilities": [1] * 6}, "they sum to 6"),
    ],
)
def test_impossible_and_malformed_views_are_named(views, message):
    with pytest.raises(InputError, match=message):
        entropy_pooling(SMALL, **views)
