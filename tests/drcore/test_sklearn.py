"""The estimator, in skfolio's and scikit-learn's model selection."""

import pickle
import runpy
import subprocess
import sys

import numpy as np
import pytest
from skfolio import RiskMeasure
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import EqualWeighted, MeanRisk
from skfolio.pre_selection import SelectKExtremes
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

import drcore
from drcore import Constraints, CVaR, InputError, MaxRatio
from drcore.sklearn import Optimizer

CV = WalkForward(train_size=250, test_size=50)


@pytest.fixture
def returns(sample_returns):
    return sample_returns.iloc[-400:, :8]


def weights(estimator, returns):
    return np.array([fold.weights for fold in cross_val_predict(estimator, returns, cv=CV)])


def test_it_gives_mean_risks_weights_in_a_walk_forward_and_in_a_pipeline(returns):
    ours = Optimizer(CVaR(0.9), Constraints(upper=0.4))
    theirs = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=0.9, max_weights=0.4)
    assert weights(ours, returns) == pytest.approx(weights(theirs, returns), abs=1e-4)
    piped = [
        Pipeline([("best", SelectKExtremes(k=4).set_output(transform="pandas")), ("last", last)])
        for last in (ours, theirs)
    ]
    assert weights(piped[0], returns) == pytest.approx(weights(piped[1], returns), abs=1e-4)


def test_a_grid_search_over_the_level_scores_as_mean_risk_does(returns):
    ours = GridSearchCV(Optimizer(), {"model__level": [0.8, 0.95]}, cv=CV).fit(returns)
    rival = MeanRisk(risk_measure=RiskMeasure.CVAR)
    theirs = GridSearchCV(rival, {"cvar_beta": [0.8, 0.95]}, cv=CV).fit(returns)
    scores = [search.cv_results_["mean_test_score"] for search in (ours, theirs)]
    assert scores[0] == pytest.approx(scores[1], abs=1e-4)
    assert ours.best_estimator_.model == CVaR(theirs.best_params_["cvar_beta"])


def test_nested_parameters_change_a_copy():
    first = Optimizer(MaxRatio(CVaR()), Constraints(groups={"g": drcore.Group(["A"], upper=0.5)}))
    second = clone(first).set_params(model__risk__level=0.9, constraints__upper=0.3)
    assert (first.model, second.model) == (MaxRatio(CVaR()), MaxRatio(CVaR(0.9)))
    assert second.get_params()["constraints__upper"] == 0.3
    assert second.set_params(model__level=0.8, model=CVaR()).model == CVaR(0.8)
    with pytest.raises(InputError, match=r"model__levl: CVaR has no such setting.*'level'"):
        second.set_params(model__levl=0.9)


def test_a_turnover_limit_counts_from_the_fold_before(returns):
    free, limited = (
        np.abs(np.diff(weights(Optimizer(CVaR(), limits), returns), axis=0)).sum(axis=1) / 2
        for limits in (None, Constraints(max_turnover=0.01))
    )
    assert free.min() > 0.01
    assert limited == pytest.approx(0.01)


def test_it_pickles_weighs_rows_and_falls_back(returns):
    fitted = Optimizer().fit(returns, sample_weight=np.arange(400) // 200 * 3)
    expected = drcore.optimize(returns.iloc[200:], CVaR()).weights.to_numpy()
    assert pickle.loads(pickle.dumps(fitted)).weights_ == pytest.approx(expected)
    impossible = Optimizer(CVaR(), Constraints(upper=0.1), fallback=EqualWeighted())
    assert impossible.fit(returns).weights_ == pytest.approx(1 / 8)


@pytest.mark.parametrize("has_skfolio", [True, False])
def test_predict_gives_the_returns_and_refuses_other_columns(returns, monkeypatch, has_skfolio):
    if not has_skfolio:
        monkeypatch.setitem(sys.modules, "skfolio", None)
    estimator = runpy.run_path(drcore.sklearn.__file__)["Optimizer"]()
    with pytest.raises(NotFittedError):
        estimator.predict(returns)
    predicted = estimator.fit(returns).predict(returns)
    expected = returns @ drcore.optimize(returns, CVaR()).weights
    assert isinstance(predicted, np.ndarray) != has_skfolio
    assert np.asarray(predicted) == pytest.approx(expected.to_numpy())
    assert estimator.score(returns) == pytest.approx(expected.mean() / expected.std())
    with pytest.raises(ValueError, match="feature names"):
        estimator.predict(returns.iloc[:, ::-1])


def test_scikit_learn_is_optional():
    code = "import sys; sys.modules['sklearn'] = None; import drcore; print('ok'); drcore.sklearn"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.strip() == "ok"
    assert "pip install scikit-learn" in done.stderr.splitlines()[-1]
