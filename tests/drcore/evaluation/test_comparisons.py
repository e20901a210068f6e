import numpy as np
import pandas as pd
import pytest

import drcore
from drcore import CVaR, EqualWeight, KinkedUtility, MinVariance, Strategy, walk_forward
from drcore.evaluation.comparisons import compare
from drcore.evaluation.costs import before_costs, break_even_bps
from drcore.scenarios import Bootstrap

pytestmark = pytest.mark.filterwarnings("error")

CASH = "cash"
KEY = ["strategy", "baseline", "measure"]
BASELINES = {"equal": Strategy(EqualWeight()), "calm": Strategy(MinVariance())}
STRATEGIES = {
    "kinked": Strategy(KinkedUtility()),
    "tail": Strategy(CVaR()),
    "weekly": Strategy(CVaR(0.9, 1.0), scenarios=Bootstrap(horizon=5, block=5)),
    **BASELINES,
}


@pytest.fixture(scope="module")
def returns(sample_returns):
    return sample_returns.iloc[-1400:, :6]


@pytest.fixture(scope="module")
def result(returns):
    return walk_forward(returns, STRATEGIES, window=250, cost_bps=10, risk_free=0.02)


@pytest.fixture(scope="module")
def table(result):
    return compare(result, STRATEGIES, list(BASELINES)).set_index(KEY).sort_index()


def test_every_pair_is_tested_and_a_plain_cvar_is_not_repeated(table):
    assert table.groupby("strategy").size().to_dict() == {"kinked": 8, "tail": 6, "weekly": 8}
    assert (table["note"] == "").all()
    assert ((table["low"] < table["difference"]) & (table["difference"] < table["high"])).all()
    assert (table["p_value"] <= table["p_adjusted"]).all()
    assert (table["p_value"] < table["p_adjusted"]).any()
    assert table["p_hac"].notna().tolist() == [key[2] == "sharpe" for key in table.index]


@pytest.mark.parametrize("measure", ["sharpe", "sortino", "cvar"])
def test_values_are_the_runs_metrics_and_give_the_difference(result, table, measure):
    row, metrics = table.loc["kinked", "equal", measure], result.metrics[measure]
    assert (row["value"], row["baseline_value"]) == (metrics["kinked"], metrics["equal"])
    assert row["difference"] == pytest.approx(metrics["kinked"] - metrics["equal"])
    if measure != "cvar":  # whose interval reaches further away from zero than towards it
        assert (row["low"] + row["high"]) / 2 == pytest.approx(row["difference"])


def test_risk_is_measured_over_the_strategys_horizon_by_its_own_objective(result, table):
    wealth = np.append(1.0, (1 + result.returns["equal"]).cumprod())[::5]
    weeks, rows = wealth[1:] / wealth[:-1] - 1, table.loc["weekly", "equal"]
    assert rows["horizon"].to_dict() == {
        "certainty_equivalent": 5,
        "cvar": 5,
        "sharpe": 1,
        "sortino": 1,
    }
    assert rows["baseline_value"]["cvar"] == pytest.approx(drcore.stats.cvar(weeks))
    sure = (weeks.mean() - drcore.stats.cvar(weeks, 0.9)) / 2
    assert rows["baseline_value"]["certainty_equivalent"] == pytest.approx(sure)


def test_the_order_of_strategies_does_not_matter(result, table):
    backwards = compare(result, dict(reversed(STRATEGIES.items())), list(BASELINES)[::-1])
    pd.testing.assert_frame_equal(backwards.set_index(KEY).sort_index(), table, check_exact=True)


def test_a_baseline_needs_no_strategy_and_no_pair_gives_an_empty_table(result):
    full = compare(result, {"tail": STRATEGIES["tail"]}, ["equal"])
    assert len(full) == 3
    for empty in (compare(result, STRATEGIES, []), compare(result, BASELINES, list(BASELINES))):
        assert empty.empty
        pd.testing.assert_series_equal(empty.dtypes, full.dtypes)


@pytest.mark.parametrize("cash", [False, True])
def test_a_backtest_at_the_break_even_cost_ends_level(returns, cash):
    models = {"steady": EqualWeight(), "busy": drcore.MeanVariance(1.0)}
    returns = returns.assign(**{CASH: 0.0}) if cash else returns

    def run(bps):
        return walk_forward(returns, models, window=120, cost_bps=bps, cash=CASH if cash else None)

    free = run(0.0).metrics["sharpe"]
    assert free["busy"] > free["steady"]
    bps = break_even_bps(run(25.0), "busy", "steady")
    level = run(bps).metrics["sharpe"]
    assert abs(level["busy"] - level["steady"]) < 0.02 * (free["busy"] - free["steady"])


@pytest.mark.parametrize("lag", [0, 1])
@pytest.mark.parametrize("last_day", ["2020-06-10", "2020-06-30"])
def test_returns_before_costs_are_those_of_a_free_backtest(returns, lag, last_day):
    delisted = returns.copy()
    delisted.iloc[delisted.index > last_day, 0] = np.nan
    paid, free = (
        walk_forward(delisted, {"equal": EqualWeight()}, window=20, lag=lag, cost_bps=bps)
        for bps in (50, 0)
    )
    # A forced sale's cost comes out of cash alone, which shifts the weights by its size.
    np.testing.assert_allclose(before_costs(paid, "equal")[0], free.returns["equal"], atol=1e-4)


@pytest.mark.parametrize("last_day", ["2020-06-10", "2020-06-30"])
def test_turnover_by_date_counts_the_sale_of_a_delisted_asset(returns, last_day):
    still = returns.iloc[:, :4] * 0.0
    still.iloc[still.index > last_day, 0] = np.nan
    traded = walk_forward(still, {"equal": EqualWeight()}, window=20, lag=0).turnover["equal"]
    # A quarter is sold at its last price, and the next decision spends it on the other three.
    assert traded[traded > 1e-12].tolist() == pytest.approx([0.125, 0.125])
    assert traded[traded > 1e-12].index[0] == still.index[still.index > last_day][0]


@pytest.mark.parametrize("rows", [22, 23, 26, 44, 46, 60])
def test_a_short_backtest_keeps_its_values_and_says_why_it_is_untested(returns, rows):
    result = walk_forward(returns[:rows], STRATEGIES, window=20, rebalance=5, cost_bps=5)
    table = compare(result, STRATEGIES, list(BASELINES))
    assert (table["p_adjusted"].isna() == (table["note"] != "")).all()
    tails = table[(table["measure"] == "cvar") & (table["horizon"] == 1)]
    assert tails["note"].str.startswith("Too few periods").all()
    assert tails["difference"].notna().all()


@pytest.mark.parametrize("cost_bps", [0, 5])
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda returns: returns.iloc[:, :1], "identical"),
        (lambda returns: returns * 0.0, "identical"),
        (lambda returns: returns.abs().assign(sure=0.2), "no variance|too few|Too few"),
    ],
)
def test_degenerate_returns_get_a_note(returns, change, reason, cost_bps):
    models = {"kinked": STRATEGIES["kinked"], "equal": BASELINES["equal"]}
    result = walk_forward(change(returns[:300]), models, window=20, cost_bps=cost_bps)
    ratios = compare(result, models, ["equal"])[:2]
    assert ratios["note"].str.contains(reason).all(), ratios["note"].tolist()
    assert ratios[["low", "p_value", "p_adjusted", "p_hac"]].isna().all(axis=None)


def test_a_utility_that_differs_by_scenario_gets_a_note(returns):
    models = {"own": Strategy(KinkedUtility(np.linspace(2, 3, 250))), **BASELINES}
    table = compare(walk_forward(returns, models, window=250), models, list(BASELINES))
    own = table["measure"] == "certainty_equivalent"
    assert table["note"][own].str.startswith("loss_slope: it differs by scenario").all()
    assert table["p_value"].isna().tolist() == own.tolist()
