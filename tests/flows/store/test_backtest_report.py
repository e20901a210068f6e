import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drcore
from flows.store import Run
from flows.store.reports import read_backtest


def section(page, name):
    return re.search(rf'<(section|header) id="{name}">.*?</\1>', page, re.S)[0]


def charts(page):
    return [json.loads(text) for text in re.findall('application/json">(.*?)</script>', page)]


@pytest.fixture
def backtest(cli, write_study):
    """The stored run of the small study, with these edits."""
    return lambda edits=None: Run.open(
        Path(cli("backtest", write_study(edits), "--json").json()["path"])
    )


def test_the_report_is_rebuilt_from_the_run_folder_alone(cli, write_study):
    summary = cli("backtest", write_study(), "--json").json()
    original = Path(summary["report"]).read_bytes()
    moved = Path(shutil.move(summary["path"], Path.cwd()))
    for path in (moved / "report.html", Path("study.toml"), Path("prices.csv")):
        path.unlink()
    assert cli("report", moved).code == 0
    assert (moved / "report.html").read_bytes() == original


def test_the_stored_study_repeats_the_run(cli, backtest):
    run = backtest(
        {
            "upper = 0.6": 'upper = { "*" = inf, NA = 0.2 }',
            '"prices.csv"': '"prices.csv"\nstart = 2021-01-11\ncash = true',
            "cost_bps = 5": "cost_bps = 5\nrisk_free = 0.02",
            'model = "cvar"': 'model = "cvar"\nconstraints.max_turnover = 0.1',
        }
    )
    again = Run.open(Path(cli("backtest", run.folder / "study.toml", "--json").json()["path"]))
    for table in ("returns", "comparisons", "promises", "frontier", "matched_returns"):
        pd.testing.assert_frame_equal(again.table(table), run.table(table), check_exact=True)


def test_a_sweeps_stored_study_repeats_it(cli, write_study):
    grid = '[sweep]\nstrategy = "min-cvar"\ngrid.constraints.upper = [0.35, inf]\n[constraints]'
    first = cli("sweep", write_study({"[constraints]": grid}), "--json").json()
    again = cli("sweep", Path(first["path"], "study.toml"), "--store", "other", "--json").json()
    assert again["metrics"] == first["metrics"]


def test_the_charts_show_the_stored_returns(backtest):
    run = backtest()
    page = run.report.read_text(encoding="utf-8")
    [wealth], [lost] = charts(section(page, "verdict")), charts(section(page, "drawdowns"))
    expected = np.cumprod(1 + run.table("returns")["loss-averse"].to_numpy())
    peaks = np.maximum.accumulate(np.maximum(expected, 1))
    np.testing.assert_allclose(wealth["traces"][0]["y"], expected, rtol=1e-4)
    np.testing.assert_allclose(lost["traces"][0]["y"], 1 - expected / peaks, atol=1e-5)
    last_days = [chart["dates"][-1] for chart in charts(section(page, "allocations"))]
    assert last_days == [run.manifest["backtest"]["end"]] * 5
    [years] = charts(section(page, "calendar"))
    assert years["traces"][0]["y"] == pytest.approx([expected[-1] - 1], rel=1e-4)
    [turnover] = charts(section(page, "trading"))
    traded = run.table("trades")["min-cvar"].iloc[1:].abs().to_numpy().sum()
    assert turnover["traces"][1]["y"] == pytest.approx([traded / 2], rel=1e-2)


def test_the_frontier_starts_at_the_least_cvar_and_ends_at_the_highest_mean(backtest, prices):
    run = backtest()
    points = run.table("frontier").set_index("strategy")
    curve = points.loc[""]
    np.testing.assert_allclose(curve.iloc[0], points.loc["min-cvar"], atol=1e-12)
    means = prices.pct_change().loc[: run.table("weights").index[-1]].iloc[-60:].mean()
    assert curve["mean"].iloc[-1] == pytest.approx(np.sort(means) @ [0, 0.4, 0.6])
    for mean, cvar in points.drop("").to_numpy():
        assert not ((curve["mean"] < mean - 1e-12) & (curve["cvar"] > cvar + 1e-12)).any()


@pytest.mark.parametrize(
    "edits",
    [
        {"window = 60": "window = 157\nrebalance = 1"},
        {"cost_bps = 5": "baselines = []"},
        {"cost_bps = 5": 'benchmark = "ON"'},
        {"window = 60": 'window = "expanding"\nmin_window = 30\nband = 0.3'},
        {"upper = 0.6": "min_return = 0.5", "cost_bps = 5": 'on_infeasible = "hold"'},
        {"upper = 0.6": "lower = -inf\nupper = inf"},
        {"upper = 0.6": "budget = false", "loss_slope = 2.25": "loss_slope = 50"},
        {'"prices.csv"': '"prices.csv"\nresample = "weekly"', "window = 60": "window = 10"},
    ],
    ids=["one-row", "alone", "benchmark", "band", "never-trades", "unbounded", "cash", "weekly"],
)
def test_an_unusual_backtest_gets_a_whole_page(backtest, edits):
    page = backtest(edits).report.read_text(encoding="utf-8")
    body = page[page.index("<body>") : page.index("</footer>")]
    assert len(re.findall("<section ", body)) == 15
    assert not re.search(r"\bnan\b|\bNone\b[^:]", body)


def test_a_mixed_study_states_its_rules_and_its_tables_agree(backtest):
    own = 'constraints.lower = -0.2\nscenarios = { kind = "bootstrap", horizon = 9, draws = 200 }'
    run = backtest(
        {
            "cost_bps = 5": 'benchmark = "ON"\nband = 0.02',
            'model = "cvar"': f'model = "cvar"\n{own}',
        }
    )
    page = run.report.read_text(encoding="utf-8")
    for rule in ("benchmark is ON", "within 2% of its target", "of min-cvar are lower = -0.2"):
        assert rule in section(page, "assumptions")
    assert "and benchmark, on CVaR in periods of 9 trading days. Too few" in page
    assert "benchmark" not in {
        *run.table("promises")["strategy"],
        *run.table("forecasts")["strategy"],
    }
    assert run.table("solves").query("strategy == 'benchmark'")["cvar"].isna().all()
    tested = run.table("comparisons").query("strategy == 'min-cvar' and measure == 'cvar'")
    realised = run.table("promises").set_index("strategy")["realised_cvar"]["min-cvar"]
    assert len(run.table("returns")) % 9
    assert set(tested["value"]) == {realised}


def test_what_has_no_sharpe_ratio_has_no_break_even_cost_and_no_resamples(backtest):
    edits = {
        "upper = 0.6": "min_return = 0.5",
        "window = 60": 'window = 140\non_infeasible = "hold"',
    }
    evidence = section(backtest(edits).report.read_text(encoding="utf-8"), "evidence")
    assert "no lead before costs" not in evidence
    assert "resampled" not in evidence


def test_users_text_stays_text(cli, write_study):
    name = "=</script><b>[red]"
    study = write_study({'"small"': f'"{name}"', "loss-averse": f'"{name}"'})
    assert cli("backtest", study).out.count(name) == 3  # the title, its row and the verdict
    run = Run.open(Path(cli("report", "--json").json()["path"]))
    page = run.report.read_text(encoding="utf-8")
    assert name not in page
    assert charts(page)[0]["traces"][0]["name"] == "=&lt;/script&gt;&lt;b&gt;[red]"
    assert f"\n'{name}," in (run.folder / "metrics.csv").read_text()


def test_a_study_stores_what_evaluate_gives(backtest, prices):
    run = backtest({"cost_bps = 5": "cost_bps = 5\nlevel = 0.8\nbaselines = ['equal-weight']"})
    models = {
        "loss-averse": drcore.KinkedUtility(2.25),
        "min-cvar": drcore.CVaR(),
        "equal-weight": drcore.EqualWeight(),
    }
    rules = {
        "window": 60,
        "cost_bps": 5,
        "level": 0.8,
        "constraints": drcore.Constraints(upper=0.6),
    }
    result = drcore.walk_forward(prices.pct_change()[1:], models, matched=True, **rules)
    own, stored = drcore.evaluate(result), read_backtest(run)
    assert own.verdict == stored.verdict
    assert own.setup.constraints == stored.setup.constraints
    for name in ("comparisons", "forecasts", "contributions", "headline"):
        pd.testing.assert_frame_equal(getattr(own, name), getattr(stored, name))
    assert list(run.table("returns")) == list(run.manifest["metrics"]) == list(models)
    np.testing.assert_allclose(run.table("matched_returns"), result.matched.returns, atol=1e-12)


@pytest.mark.parametrize(
    ("setting", "opponent"),
    [
        ("matched = false", "mean-variance"),
        ('compare_with = "min-cvar"', "min-cvar"),
        ('compare_with = "benchmark"\nbenchmark = "ON"', "benchmark"),
    ],
)
def test_a_study_chooses_the_opponent_of_its_headline(backtest, setting, opponent):
    run = backtest({"cost_bps = 5": setting})
    assert f" than {opponent}, " in section(run.report.read_text(encoding="utf-8"), "verdict")
    assert (run.folder / "matched_returns.parquet").exists() == ("compare_with" in setting)


@pytest.mark.parametrize("setting", ['"min-cvr"', '"benchmark"', '"matched"\nmatched = false'])
def test_an_opponent_that_does_not_run_is_refused(cli, write_study, setting):
    code, _, err = cli("backtest", write_study({"cost_bps = 5": f"compare_with = {setting}"}))
    assert (code, "backtest.compare_with" in err) == (2, True)


def test_a_days_orders_show_where_the_tail_risk_sits(cli, write_study, prices):
    live = '[live]\nstrategy = "min-cvar"\ncash = 10_000\n'
    group = '[constraints]\ngroups.pair = { assets = ["AAA", "NA"], upper = 0.9 }'
    path = cli("rebalance", write_study({"[constraints]": live + group}), "--json").json()["path"]
    run = Run.open(Path(path))
    facts, weights = run.manifest["rebalance"], run.table("positions")["weight_after"]
    window = prices.pct_change()[-60:]
    expected = -weights * window.loc[(window @ weights).nsmallest(3).index].mean()
    parts = {part["name"]: part["cvar"] for part in facts["contributions"]}
    assert parts == pytest.approx({**expected, "": 0.0, "pair": expected["AAA"] + expected["NA"]})
    assert expected.sum() == pytest.approx(facts["cvar_after"])
    assert 'data-name="risk-by-group"' in run.report.read_text(encoding="utf-8")
