"""The drawdown, shortfall, ratio and parity models, as a study states them."""

from pathlib import Path

import pytest

import drcore
from drcore import InputError
from flows.pipelines import backtest, sweep
from flows.study import load_study
from tests.flows.pipelines.rebalance import desk

STORE = Path("runs")
STUDY = """\
[data]
source = "file"
path = "prices.csv"

[backtest]
window = 60
baselines = []

[constraints]
max_cdar = { "1" = 0.3, "0.9" = 0.25 }

[strategies]
drawdown = { model = "cdar", level = 1 }
shortfall = { model = "lower-partial-moment", order = 2 }
parity = { model = "risk-parity", budgets = { "*" = 1, BRK.B = 3 } }
ratio = { model = "max-ratio", risk = { model = "cdar", level = 0.9 } }
"""


@pytest.fixture
def returns(prices):
    prices = prices.rename(columns={"ON": "BRK.B"})
    prices.to_csv("prices.csv")
    return prices.pct_change().iloc[1:]


def study(text):
    Path("study.toml").write_text(text)
    return Path("study.toml")


def test_a_study_gives_what_the_library_gives_and_is_stored_whole(returns):
    stored = backtest.run(backtest.prepare(study(STUDY), STORE), STORE)
    models = {
        "drawdown": drcore.CDaR(1),
        "shortfall": drcore.LowerPartialMoment(),
        "parity": drcore.RiskParity(budgets=[1, 1, 3]),
        "ratio": drcore.MaxRatio(drcore.CDaR(0.9)),
    }
    limits = drcore.Constraints(max_cdar={1: 0.3, 0.9: 0.25})
    expected = drcore.walk_forward(returns, models, window=60, constraints=limits).returns
    assert stored.table("returns")[list(models)].to_numpy() == pytest.approx(expected.to_numpy())
    again = load_study(stored.folder / "study.toml")
    assert again.strategies["ratio"].model == models["ratio"]
    assert again.resolved() == load_study(Path("study.toml")).resolved()


@pytest.mark.parametrize(
    "axis", ["risk.level = [0.5, 1]", 'risk = ["cvar", { model = "min-variance" }]']
)
def test_a_sweep_varies_the_risk_of_a_ratio(returns, axis):
    grid = f'{STUDY}[sweep]\nstrategy = "ratio"\n[sweep.grid]\n{axis}'
    earned = sweep.run(sweep.prepare(study(grid), STORE), STORE).table("returns")
    assert len(earned.T.drop_duplicates()) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("level = 0.9", "levl = 0.9", r"ratio\.risk\.levl: unknown setting\. Did you mean 'level'"),
        ('"1" = 0.3', '"1" = 30', "max_cdar: 30 is 3000% of wealth"),
        ("order = 2", 'scenarios = { kind = "student-t" }', "constraints.max_cdar needs"),
        ("BRK.B = 3 }", "BRK.B = 3 }, cost_aware = true", r"parity\.cost_aware: the risk-parity"),
    ],
)
def test_slips_are_named(old, new, message):
    with pytest.raises(InputError, match=message):
        load_study(study(STUDY.replace(old, new)))


def test_a_rebalance_in_a_falling_market_takes_the_least_risk_and_says_so():
    desk.write_prices(A=[100, 99, 98, 97], B=[100, 95, 90, 85])
    desk.write_study(model="max-ratio", window=3)
    outcome = desk.by_hand()
    assert desk.orders(outcome) == [("buy", 10, "A")]
    assert desk.facts(outcome)["status"] == "least-risk"
    assert "portfolio of least risk is held" in desk.warnings(outcome)
    assert "no optimum today" in outcome.run.report.read_text()


def test_whole_shares_that_break_the_drawdown_limit_are_reported():
    # A falls by 10% once, so the limit allows 48% of it. The nearest whole share is 50%.
    desk.write_prices(A=[200, 250, 225, 250], B=[1.0] * 4)
    desk.write_study(model="kinked", window=3)
    desk.amend('loss_slope = 1\nconstraints.max_cdar = { "1" = 0.048 }')
    assert "the CDaR at 100% is 5.00% against 4.80%" in desk.warnings(desk.by_hand())
