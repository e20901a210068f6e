"""The same numbers give the same answer, in whatever form a user holds them."""

import pickle

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import Constraints, CVaR, KinkedUtility, MeanVariance, MinVariance, optimize
from drcore.scenarios import Bootstrap, StudentT
from tests.drcore.oracle import best_objective

# Multiples of a power of two, which single precision holds exactly.
RETURNS = np.random.default_rng(0).integers(-40, 45, (60, 4)) / 1024
LIMITS = Constraints(upper=0.6)
MODELS = [CVaR(0.9), KinkedUtility(), MeanVariance()]

FORMS = {
    "single precision": RETURNS.astype(np.float32),
    "Fortran order": np.asfortranarray(RETURNS),
    "read-only": np.broadcast_to(RETURNS, RETURNS.shape),
    "reversed view": RETURNS[::-1, ::-1],
    "nothing masked": np.ma.array(RETURNS),
    "lists": RETURNS.tolist(),
    "numbers as names": pd.DataFrame(RETURNS, columns=[7, 3, 1, 0]),
    "nullable": pd.DataFrame(RETURNS, dtype="Float64"),
}


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_every_form_of_the_returns_reaches_the_optimum_from_any_warm_start(model):
    best = best_objective(RETURNS, model, LIMITS)
    unrelated = pickle.loads(pickle.dumps(optimize(100 * RETURNS[:9, :2], CVaR())))
    for form, returns in FORMS.items():
        for start in (None, unrelated):
            found = optimize(returns, model, LIMITS, warm_start=start)
            assert found.objective == pytest.approx(best, abs=1e-10), form


@pytest.mark.parametrize(
    "model",
    [
        lambda number: CVaR(number(0.875), number(0.125)),
        lambda number: MeanVariance(number(0.375)),
        lambda number: drcore.SShapedUtility(
            drcore.Exponential(number(3)), drcore.Linear(), number(2.25)
        ),
    ],
)
def test_a_setting_in_single_precision_does_not_round_the_answer(model):
    def solved(number):
        limits = Constraints(max_turnover=number(0.125))
        found = optimize(RETURNS, model(number), limits, holdings=[0.7, 0.1, 0.1, 0.1])
        return [float(found.objective), float(found.gap), *found.weights]

    assert solved(np.float32) == solved(float)


@pytest.mark.parametrize("turnover", [None, 0.1])
def test_one_scenario_has_no_variance_and_that_is_proven_without_bounds(turnover):
    limits = Constraints(-np.inf, np.inf, max_turnover=turnover)
    found = optimize(RETURNS[:1], MinVariance(), limits, holdings=[0.25] * 4)
    assert (found.objective, found.gap) == pytest.approx((0.0, 0.0), abs=1e-12)


MONTHS = pd.period_range("2000-01", periods=60, freq="M")
MONTH_ENDS = pd.date_range("2000-01-31", periods=60, freq="ME")


@pytest.mark.parametrize("index", [MONTHS, MONTH_ENDS.tz_localize("Asia/Tokyo"), MONTH_ENDS.date])
def test_a_benchmark_is_matched_by_date_however_dates_are_written(index):
    returns = pd.DataFrame(RETURNS, index, list("ABCD"))
    model = KinkedUtility(loss_slope=100, reference=returns["C"][::-1])
    result = drcore.walk_forward(returns, {"tracker": model}, window=50)
    assert result.weights["tracker"]["C"].to_numpy() == pytest.approx(1.0)
    assert result.returns.index[-1] == pd.Timestamp("2004-12-31")


def test_results_can_be_looked_for_in_a_list():
    first, second = optimize(RETURNS, CVaR()), optimize(RETURNS, CVaR())
    assert [first, second].index(second) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: drcore.Strategy(CVaR(), None, "lifted"),
        lambda: Bootstrap(21, 5),
        lambda: StudentT(4, 1000),
    ],
)
def test_settings_whose_order_means_nothing_must_be_named(call):
    with pytest.raises(TypeError, match="positional"):
        call()
