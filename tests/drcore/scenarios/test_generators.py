"""Each generator against a hand calculation or an independent reference."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import ledoit_wolf

import drcore
from drcore.scenarios import Bootstrap, Filtered, Historical, Stress, StudentT
from drcore.scenarios.student_t import likeliest_degrees


def dated(values, columns=None):
    table = pd.DataFrame(values, columns=columns, dtype=float)
    return table.set_axis(pd.bdate_range("2021-03-01", periods=len(table)))


def noise(rows, assets):
    return dated(np.random.default_rng(1).normal(0.0005, 0.01, (rows, assets)))


def test_a_rows_probability_halves_with_each_half_life():
    returns = dated({"A": [0.1, -0.1, 0.2]})
    drawn = Historical(half_life=1).draw(returns)
    assert drawn.returns.equals(returns)
    assert drawn.probabilities.tolist() == pytest.approx([1 / 7, 2 / 7, 4 / 7])
    assert Historical(half_life=2).draw(returns).probabilities.iloc[0] == pytest.approx(
        0.5 / (0.5 + 0.5**0.5 + 1)
    )


def test_a_stress_is_matched_by_name_and_takes_its_probability_from_the_rest():
    stress = {"crash": Stress({"A": 0.05, "*": -0.3}, 0.1)}
    drawn = Historical(half_life=1, stress=stress).draw(dated({"B": [0, 0.1], "A": [0.2, 0]}))
    assert drawn.returns.loc["crash"].to_dict() == {"B": -0.3, "A": 0.05}
    assert drawn.probabilities.tolist() == pytest.approx([0.3, 0.6, 0.1])


def test_a_block_that_fills_the_horizon_gives_the_overlapping_compounded_returns():
    drawn = Bootstrap(2, block=2).draw(dated({"A": [0.1, -0.5, 0.2]}))
    assert drawn.returns["A"].tolist() == pytest.approx([0.32, -0.45, -0.4])


@pytest.mark.parametrize(("half_life", "chances"), [(None, [1, 1, 1]), (1, [1, 2, 4])])
def test_the_bootstrap_draws_the_enumerated_distribution_with_its_exact_mean(half_life, chances):
    returns = dated({"A": [0.1, -0.5, 0.3], "twin": [0.1, -0.5, 0.3]})
    drawn = Bootstrap(3, block=2, draws=400_000, half_life=half_life).draw(returns).returns
    pairs, singles = [1.3 * 1.1, 1.1 * 0.5, 0.5 * 1.3], [1.1, 0.5, 1.3]
    expected = {}
    for i, j in itertools.product(range(3), repeat=2):
        value = round(pairs[i] * singles[j] - 1, 9)
        expected[value] = expected.get(value, 0) + chances[i] * chances[j] / sum(chances) ** 2
    for value, chance in expected.items():
        assert np.isclose(drawn["A"], value, atol=0.003).mean() == pytest.approx(chance, abs=0.003)
    assert drawn["A"].mean() == pytest.approx(sum(v * p for v, p in expected.items()), abs=1e-12)
    assert drawn["A"].equals(drawn["twin"])


def test_a_total_loss_stays_a_total_loss_in_the_bootstrap():
    drawn = Bootstrap(4, block=2).draw(dated({"A": [-1, 0.1, -1, 0.1], "B": [-1, 0.1, 0, 0]}))
    assert drawn.returns.min().tolist() == [-1, -1]
    assert (drawn.returns["A"] == -1).all()
    assert not drawn.notices


@pytest.mark.parametrize("half_life", [None, 50])
def test_a_portfolio_of_student_t_draws_has_the_t_distribution_of_the_windows_moments(half_life):
    returns, portfolio = noise(200, 3).cumsum(axis=1), np.array([1.0, -0.7, 0.4])
    weights = 0.5 ** (np.arange(199, -1, -1) / (half_life or np.inf))
    mean = np.average(returns, axis=0, weights=weights)
    variance = np.cov(returns @ portfolio, aweights=weights, ddof=0)
    drawn = StudentT(5, draws=100_000, half_life=half_life).draw(returns).returns
    reference = stats.t(5, mean @ portfolio, np.sqrt(variance * 3 / 5))
    assert stats.kstest((drawn @ portfolio)[:50_000], reference.cdf).pvalue > 0.01
    assert drawn.mean().to_numpy() == pytest.approx(mean, abs=1e-14)


@pytest.mark.parametrize("degrees", [4, 8])
def test_the_fitted_degrees_are_scipys_likeliest_and_near_the_truth(degrees):
    sample = stats.multivariate_t(shape=np.eye(3) + 1, df=degrees, seed=0).rvs(6000)
    standard = stats.zscore(sample)
    grid = degrees * np.linspace(0.8, 1.2, 41)
    likelihoods = [stats.t.logpdf(standard, v, scale=np.sqrt(1 - 2 / v)).sum() for v in grid]
    fitted = likeliest_degrees(standard, np.full(6000, 1 / 6000))
    assert fitted == pytest.approx(grid[np.argmax(likelihoods)], rel=0.01)
    assert fitted == pytest.approx(degrees, rel=0.15)
    returns = dated(sample / 1000)
    given = StudentT(fitted).draw(returns).returns.to_numpy()
    assert StudentT().draw(returns).returns.to_numpy() == pytest.approx(given, abs=1e-8)


def test_filtering_divides_each_return_by_the_volatility_known_before_it():
    # With a half-life of one row the variances are 1, (1 + 2 * 4) / 3 and (1 + 8 + 4 * 9) / 7.
    returns = dated({"A": [0.01, -0.02, 0.03]})
    rescaled = np.array([-0.02 * np.sqrt(45 / 7 / 1), 0.03 * np.sqrt(45 / 7 / 3)])
    drawn = Filtered(1).draw(returns).returns["A"]
    assert drawn.tolist() == pytest.approx(rescaled - rescaled.mean() + 0.02 / 3)
    assert drawn.index.equals(returns.index[1:])
    decayed = Filtered(1, half_life=1).draw(returns)
    assert decayed.probabilities.tolist() == pytest.approx([1 / 3, 2 / 3])
    assert decayed.probabilities @ decayed.returns["A"] == pytest.approx(0.09 / 7)


def test_a_move_after_stale_prices_is_not_blown_up():
    drawn = Filtered(1).draw(dated({"A": [0, 0, 0.01], "B": [1e-9, 0, 0.01]})).returns
    assert (drawn.max() - drawn.min()).tolist() == pytest.approx([0.01, 0.1])


@pytest.mark.parametrize("generator", [Bootstrap(4, block=2), StudentT(), Filtered(2)], ids=repr)
def test_cash_stays_cash_and_twins_stay_twins_with_more_assets_than_rows(generator):
    returns = noise(8, 12).assign(cash=1e-4, nothing=0.0, twin=lambda table: table[0])
    drawn = generator.draw(returns).returns
    assert np.isfinite(drawn.to_numpy()).all()
    cash = 1.0001 ** generator.rows_spanned() - 1
    assert drawn["cash"].to_numpy() == pytest.approx(cash, abs=1e-12)
    assert not drawn["nothing"].any()
    assert drawn["twin"].to_numpy() == pytest.approx(drawn[0].to_numpy(), abs=1e-12)
    assert generator.draw(returns[["cash"]]).returns.to_numpy() == pytest.approx(cash, abs=1e-12)


def test_losses_beyond_everything_are_floored_and_counted():
    drawn = StudentT(3).draw(dated({"A": [0.4, -0.4]}))
    count = (drawn.returns["A"] == -1).sum()
    assert count == pytest.approx(10_000 * stats.t.cdf(-1, 3, scale=0.4 / np.sqrt(3)), rel=0.25)
    assert drawn.returns["A"].min() == -1
    assert [notice.message[-len(f"{count} in all.") :] for notice in drawn.notices] == [
        f"{count} in all."
    ]


@pytest.mark.parametrize("kind", [StudentT, lambda **keys: Bootstrap(9, **keys)])
def test_draws_follow_the_seed_and_the_date_however_it_is_written(kind):
    returns = noise(30, 2)

    def values(table, seed=0):
        return kind(draws=50, seed=seed).draw(table).returns.to_numpy().tolist()

    assert values(returns) == values(returns.set_axis(returns.index.as_unit("ns")))
    assert values(returns) == values(returns.tz_localize("Asia/Tokyo"))
    assert values(returns) != values(returns, seed=1)
    assert values(returns) != values(returns.shift(freq="1D"))
    assert values(returns) != values(returns.shift(freq="-30000D"))  # before 1970
    assert values(returns) != values(returns.reset_index(drop=True))


def test_the_baselines_weigh_scenarios_by_their_probabilities():
    returns = noise(60, 4) * [1, 2, 3, 4]
    drawn = Historical(half_life=20).draw(returns)
    chances, free = drawn.probabilities.to_numpy(), drcore.Constraints(lower=-np.inf, upper=np.inf)
    sample = np.cov(returns.T, aweights=chances, ddof=0)

    def shrunk(chances):
        """The target, by the variance of a weighted mean of outer products over the distance."""
        products = np.array([np.outer(x, x) for x in returns.to_numpy() - chances @ returns.values])
        mean = np.tensordot(chances, products, 1)
        target = np.eye(4) * np.trace(mean) / 4
        error = chances**2 @ ((products - mean) ** 2).sum(axis=(1, 2))
        return mean + error / ((mean - target) ** 2).sum() * (target - mean)

    assert shrunk(np.full(60, 1 / 60)) == pytest.approx(ledoit_wolf(returns)[0])
    for shrinkage, covariance in ((None, sample), ("ledoit-wolf", shrunk(chances))):
        model, expected = drcore.MinVariance(shrinkage), np.linalg.solve(covariance, np.ones(4))
        found = drcore.optimize(drawn.returns, model, free, probabilities=drawn.probabilities)
        assert found.weights.to_numpy() == pytest.approx(expected / expected.sum(), abs=1e-8)


def stressed(returns, probability=0.1):
    return Historical(stress={"x": {"returns": returns, "probability": probability}})


TABLE = dated({"AAPL": [0.01, -0.01], "KO": [0.0, 0.02]})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Historical(half_life=0.94), "half_life: must be at least 1"),
        (lambda: StudentT(degrees=2), "degrees: must be above 2"),
        (lambda: StudentT(draws=11), "draws: must be even"),
        (lambda: StudentT(draws=10**9), "draws: must be at most 1,000,000"),
        (lambda: Bootstrap(2, seed=-1), "seed: expected a whole number"),
        (lambda: Bootstrap(3).draw(TABLE), "3 rows are more than the window's 2"),
        (lambda: Filtered().draw(TABLE), "needs a window of 40 rows, but it has 2"),
        (lambda: stressed({"*": -20}), "stress.x.returns.*: returns are decimal, so -20% is -0.2"),
        (lambda: stressed([-0.1, -0.2]), "stress.x.returns: expected returns by asset"),
        (lambda: stressed({"*": 0}, 1), "stress.x.probability: must be below 1"),
        (lambda: stressed({"APPL": 0, "*": 0}).draw(TABLE), "Did you mean 'AAPL'?"),
        (lambda: stressed({"AAPL": 0}).draw(TABLE), "there is no return for KO"),
        (lambda: Historical(stress=dict.fromkeys("ab", Stress({}, 0.5))), "probabilities sum to 1"),
        (lambda: Historical(stress={"probability": 0.1}), "each scenario needs a name"),
        (lambda: Historical().draw(TABLE.shift()), "AAPL, KO does not hold a number in every row"),
        (lambda: Historical().draw(TABLE[::-1]), "dates must rise"),
        (lambda: Historical().draw(TABLE + 100), "look like prices"),
        (lambda: Historical().draw(TABLE.to_numpy()), "expected a DataFrame"),
    ],
)
def test_bad_input_is_refused_with_its_place(attempt, message):
    with pytest.raises(drcore.InputError, match=re.escape(message)):
        attempt()
