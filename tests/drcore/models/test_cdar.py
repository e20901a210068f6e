from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import CDaR, Constraints, InputError, Strategy, optimize
from drcore.engine import methods
from drcore.scenarios import Bootstrap, Filtered, Historical, StudentT
from tests.drcore.downside import KINDS, check, make_case

pytestmark = pytest.mark.filterwarnings("ignore::drcore.InputWarning")

# The sums are -2, -1, 3, 0 and 1 percent, so the drawdowns are 2, 1, 0, 3 and 2.
PATH = np.array([[-0.02], [0.01], [0.04], [-0.03], [0.01]])


@pytest.mark.parametrize(("level", "expected"), [(1, 0.03), (0.6, 0.025), (0.5, 0.024)])
def test_the_model_and_the_metric_match_a_hand_calculation(level, expected):
    assert optimize(PATH, CDaR(level)).objective == pytest.approx(expected)
    assert drcore.stats.cdar(PATH[:, 0], level) == pytest.approx(expected)


def test_the_start_is_a_peak_and_an_improbable_row_stays_in_the_path():
    assert optimize(PATH[:3], CDaR(1), probabilities=[0, 0.5, 0.5]).objective == pytest.approx(0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_it_matches_cvxpy(kind):
    seed = KINDS.index(kind)
    check(make_case([kind], seed), CDaR(1) if seed % 2 else CDaR(0.9, return_weight=5 * seed))


@pytest.mark.parametrize("method", ["lifted", "crossover", "interior-point"])
def test_other_methods_bracket_the_same_optimum(method):
    case = make_case(["costs"], 1)
    best, other = case.solve(CDaR()), case.solve(CDaR(), method=method)
    assert other.objective - other.gap - 1e-12 <= best.objective <= other.objective + 1e-12
    assert other.gap < 1e-5


def test_a_long_wide_history_needs_many_rounds_and_is_still_proven(sample_returns):
    returns = sample_returns.iloc[-3000:]
    cold = optimize(returns, CDaR())
    warm = optimize(returns, CDaR(), warm_start=optimize(returns.iloc[:-20], CDaR()))
    assert cold.objective == pytest.approx(drcore.stats.cdar(returns @ cold.weights), rel=1e-12)
    assert warm.objective == pytest.approx(cold.objective, rel=1e-12)
    assert max(cold.gap, warm.gap) < 1e-12
    assert warm.iterations < cold.iterations


def test_a_scenarios_dual_is_the_worth_of_more_return_in_it():
    case = make_case(["plain"], 1)
    solution, shift = (
        case.solve(CDaR(0.9)),
        np.random.default_rng(0).normal(0, 1e-8, len(case.odds)),
    )
    moved = replace(case, returns=case.returns + shift[:, None]).solve(CDaR(0.9))
    change = moved.objective - solution.objective
    assert change == pytest.approx(-solution.duals.scenarios @ shift, rel=1e-4)


@pytest.mark.parametrize("model", [drcore.CVaR(), drcore.MinVariance()], ids=lambda m: m.name)
@pytest.mark.parametrize("seed", range(3))
def test_the_limit_matches_cvxpy_by_decomposition_and_by_cuts(model, seed):
    check(make_case(["cdar limit", "long-short"], seed), model)


def test_the_limit_counts_what_uninvested_cash_earns():
    # With half in the asset and 1% on the rest, the one loss is 2.5% - 0.5%.
    returns = pd.DataFrame({"A": [0.1, -0.05, 0.1] * 3}, pd.bdate_range("2020", periods=9))
    limits = Constraints(budget=None, max_cdar={1: 0.02})
    models = {"mixed": drcore.KinkedUtility(1), "cut": drcore.MeanVariance(100)}
    rates = pd.Series(0.01, returns.index)
    result = drcore.walk_forward(
        returns, models, window=6, rebalance=3, lag=0, constraints=limits, risk_free=rates
    )
    assert [result.weights[name].iloc[0, 0] for name in models] == pytest.approx([0.5, 0.5])


def test_a_limit_out_of_reach_is_explained_with_the_least_attainable():
    with pytest.raises(drcore.InfeasibleError, match=r"max_cdar\.1\.0: .* attainable is 0\.03;"):
        optimize(PATH, drcore.CVaR(), Constraints(max_cdar={1: 0.02}))


@pytest.mark.parametrize(
    ("model", "limits", "user"),
    [
        (CDaR(), None, "the model cdar"),
        (drcore.MaxRatio(CDaR()), None, "the model max-ratio"),
        (drcore.CVaR(), Constraints(max_cdar={0.9: 0.1}), "constraints.max_cdar"),
    ],
)
def test_rows_in_no_time_order_are_refused_by_name(model, limits, user):
    crash = Historical(stress={"crash": {"returns": {"*": -0.2}, "probability": 0.01}})
    for generator, name in (
        (Bootstrap(5), "bootstrap"),
        (StudentT(), "student-t"),
        (crash, "stress"),
    ):
        with pytest.raises(InputError, match=f"{user} needs .* {name} scenarios"):
            Strategy(model, limits, scenarios=generator)
    Strategy(model, limits, scenarios=Filtered())
    newest_first = pd.DataFrame(PATH, pd.bdate_range("2020", periods=5)[::-1])
    for solve in (optimize, drcore.frontier):
        with pytest.raises(InputError, match="dates must rise"):
            solve(newest_first, model, limits)


def test_cash_that_earns_interest_does_not_make_every_date_a_peak(sample_returns, monkeypatch):
    returns, variables = sample_returns.iloc[-1900:, :10].assign(cash=0.00008), []
    solve = methods.solve

    def counting(problem, *rest):
        variables.append(len(problem.cost))
        return solve(problem, *rest)

    monkeypatch.setattr(methods, "solve", counting)
    cold = optimize(returns, CDaR(0.5))
    warm = optimize(returns, CDaR(0.5), warm_start=cold)
    assert (cold.objective, warm.objective, warm.weights["cash"]) == (0.0, 0.0, 1.0)
    assert max(variables) < len(returns) / 4
