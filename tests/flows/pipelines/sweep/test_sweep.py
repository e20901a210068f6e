"""A sweep in threads, from the command to the run folder."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drcore
from drcore.backtest import run_backtest
from drcore.report import trials_table
from flows import data
from flows.pipelines.sweep import job, pipeline
from flows.store.reports import read_sweep

NAMES = [f"loss_slope={s}, backtest.window={w}" for s in (1.5, 3) for w in (30, 60)]


def messages(run):
    return "\n".join(warning["message"] for warning in run.manifest["warnings"])


def kept_files():
    return sorted(Path("runs/cache").glob("trials-v1/*"))


def test_each_trial_is_the_backtest_that_starts_when_the_longest_window_can(
    write_sweep, sweep, prices
):
    run = sweep(write_sweep())
    returns = run.table("returns")
    # The 60th return is on 29 March; alone, a window of 30 would start at the end of February.
    assert run.manifest["sweep"]["first_decision"] == "2021-03-31"
    assert run.manifest["sweep"]["start"] == "2021-04-02"
    assert list(returns) == list(run.manifest["metrics"]) == NAMES
    for _, (name, slope, window, *_) in run.table("trials").iterrows():
        alone = drcore.walk_forward(
            prices.pct_change().iloc[1:],
            {"it": drcore.KinkedUtility(slope)},
            window=window,
            cost_bps=5,
            constraints=drcore.Constraints(upper=0.6),
            start="2021-03-31",
        )
        np.testing.assert_allclose(returns[name], alone.returns["it"], atol=1e-12)
        assert run.manifest["metrics"][name] == pytest.approx(alone.metrics.loc["it"].to_dict())
    assert run.manifest["warnings"] == []


def test_the_folder_describes_the_grid(write_sweep, sweep):
    grid = 'constraints.upper = [0.5, inf]\nbacktest.rebalance = ["monthly", 20]'
    run = sweep(write_sweep(grid, edits={"cost_bps = 5": "risk_free = 0.02\nlevel = 0.9"}))
    facts, trials = run.manifest["sweep"], run.table("trials")
    axes = {"constraints.upper": [0.5, "inf"], "backtest.rebalance": ["monthly", 20]}
    assert run.manifest["kind"] == "sweep"
    assert facts["axes"] == run.manifest["study"]["sweep"]["grid"] == axes
    assert (facts["periods_per_year"], facts["level"]) == (252, 0.9)
    assert list(trials) == ["trial", *axes, "status", "error"]
    assert list(trials["constraints.upper"]) == [0.5, 0.5, np.inf, np.inf]
    assert list(trials["backtest.rebalance"]) == ["monthly", "20"] * 2
    assert list(pd.read_csv(run.folder / "metrics.csv")["trial"]) == list(trials["trial"])
    assert run.table("risk_free").index.equals(run.table("returns").index)
    np.testing.assert_allclose(run.table("risk_free"), 1.02 ** (1 / 252) - 1)


def test_the_terminal_and_the_report_show_the_best_trial_first(write_sweep, sweep, cli):
    study = write_sweep(edits={'"small"': '"<b>small</b>"'})
    run = sweep(study)
    header, *rows = trials_table(read_sweep(run))
    ranked = sorted(NAMES, key=lambda name: -run.manifest["metrics"][name]["sharpe"])
    assert header[:3] == ["loss_slope", "backtest.window", "CAGR"]
    assert [f"loss_slope={row[0]}, backtest.window={row[1]}" for row in rows] == ranked
    printed, page = cli("sweep", study).out, run.report.read_text(encoding="utf-8")
    assert rows[0] in [line.split() for line in printed.splitlines()]
    assert "No trial decides before 2021-03-31" in printed
    assert "No trial decides before 2021-03-31" in page
    assert f"<td>{rows[0][2]}</td>" in page
    assert "<b>small" not in page


def test_threads_change_no_result(write_sweep, sweep):
    one = sweep(write_sweep(), "one")
    three = sweep(write_sweep(keys='strategy = "loss-averse"\nworkers = 3'), "three")
    pd.testing.assert_frame_equal(three.table("returns"), one.table("returns"), check_exact=True)


def test_data_is_loaded_once_for_each_of_its_settings(write_sweep, sweep, monkeypatch):
    loads = []
    monkeypatch.setattr(pipeline, "load_data", lambda *a: loads.append(a[0]) or data.load_data(*a))
    run = sweep(write_sweep("loss_slope = [2, 3, 4]\ndata.end = [2021-06-30, 2021-07-30]"))
    assert [str(study.data.end) for study in loads] == ["2021-06-30", "2021-07-30"]
    assert run.manifest["sweep"]["end"] == "2021-06-30"
    assert "Trials are compared on the 64 dates that all have" in messages(run)


def test_a_return_on_a_date_that_another_trial_lacks_is_compounded(write_sweep, sweep, prices):
    prices[["AAA"]].to_csv("all.csv")
    prices[["AAA"]].drop(pd.Timestamp("2021-06-09")).to_csv("holiday.csv")
    study = write_sweep('data.path = ["all.csv", "holiday.csv"]', edits={"0.6": "1.0"})
    returns = sweep(study).table("returns")
    expected = prices.loc["2021-06-10", "AAA"] / prices.loc["2021-06-08", "AAA"] - 1
    assert list(returns.loc["2021-06-10"]) == pytest.approx([expected, expected])


def test_all_trials_are_measured_against_one_risk_free_rate(write_sweep, sweep):
    run = sweep(write_sweep("backtest.risk_free = [0.0, 0.05]"))
    assert not run.table("risk_free").any(axis=None)
    assert "measured against those of backtest.risk_free=0.0" in messages(run)


def test_trials_of_different_frequencies_are_refused(write_sweep, cli):
    outcome = cli("sweep", write_sweep("backtest.periods_per_year = [252, 365]"))
    assert outcome.code == 2
    assert "the periods in a year are 252 with" in outcome.err


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        ("constraints.upper = [0.2, 0.6]", "short of the budget"),
        ("backtest.window = [500, 60]", "500 returns are needed"),
        ('data.path = ["missing.csv", "prices.csv"]', "missing.csv"),
    ],
)
def test_a_failed_trial_is_recorded_and_costs_no_other(write_sweep, sweep, grid, reason):
    run = sweep(write_sweep(grid))
    trials = run.table("trials")
    assert list(trials["status"]) == ["failed", "completed"]
    assert reason in trials["error"][0]
    assert pd.isna(trials["error"][1])
    assert list(run.table("returns")) == list(run.manifest["metrics"]) == [trials["trial"][1]]
    assert f"The trial {trials['trial'][0]} failed" in messages(run)


def test_a_bug_in_one_trial_is_recorded_and_tried_again_next_time(write_sweep, sweep, monkeypatch):
    def faulty(returns, strategies, rules):
        return 1 / 0 if rules.window == 30 else run_backtest(returns, strategies, rules)

    with monkeypatch.context() as patch:
        patch.setattr(job, "run_backtest", faulty)
        errors = sweep(write_sweep()).table("trials")["error"]
    assert list(errors.dropna()) == ["ZeroDivisionError: division by zero"] * 2
    assert sweep(write_sweep()).manifest["sweep"]["failed"] == 0


@pytest.mark.parametrize("grid", ["constraints.upper = [0.1, 0.2]", "backtest.window = [400, 500]"])
def test_a_sweep_in_which_every_trial_fails_is_an_error(write_sweep, cli, grid):
    outcome = cli("sweep", write_sweep(grid))
    assert outcome.code == 2
    assert "Every trial failed. With " in outcome.err
    assert cli("runs", "--json").json() == {"runs": []}


def test_a_warning_names_its_trial_and_survives_a_resume(write_sweep, sweep, prices):
    study = write_sweep('data.tickers = [["AAA", "NA"], ["AAA", "NA", "ON"]]')
    prices.assign(ON=prices["ON"][:"2021-06-15"]).to_csv("prices.csv")
    first, again = sweep(study), sweep(study)
    sold = [each for each in first.manifest["warnings"] if each["strategy"] and each["date"]]
    assert sold[0]["message"].endswith('(In the trial data.tickers=["AAA", "NA", "ON"].)')
    assert again.manifest["warnings"] == first.manifest["warnings"]


KILLED_AT_THE_THIRD_TRIAL = """
import os, signal
from flows.cli import main
from flows.pipelines.sweep import job, steps
turns = iter([job.run_job, job.run_job, lambda _: os.kill(os.getpid(), signal.SIGKILL)])
steps.run_job = lambda each: next(turns)(each)
main(["sweep", "study.toml", "--no-prefect"])
"""


def test_a_killed_sweep_resumes_with_the_same_result(write_sweep, sweep, started):
    study = write_sweep()
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_THIRD_TRIAL], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    resumed = sweep(study)
    assert len(started) == 2
    whole = sweep(study, "other")
    assert resumed.manifest["metrics"] == whole.manifest["metrics"]
    pd.testing.assert_frame_equal(resumed.table("returns"), whole.table("returns"))


def test_a_damaged_trial_is_run_again(write_sweep, sweep, started):
    first = sweep(write_sweep())
    cut, flipped, swapped, whole = kept_files()
    cut.write_bytes(cut.read_bytes()[:500])
    contents = bytearray(flipped.read_bytes())
    contents[len(contents) // 3] ^= 1
    flipped.write_bytes(contents)
    swapped.write_bytes(whole.read_bytes())
    assert sweep(write_sweep()).manifest["metrics"] == first.manifest["metrics"]
    assert {each.key for each in started[4:]} == {cut.name, flipped.name, swapped.name}


def test_a_trial_is_reused_only_while_all_that_decides_it_is_the_same(
    write_sweep, sweep, started, prices, monkeypatch
):
    def trials_run(study):
        started.clear()
        sweep(study)
        return len(started)

    assert trials_run(write_sweep("backtest.window = [30]")) == 1
    assert trials_run(write_sweep("backtest.window = [30, 25]", edits={"small": "new"})) == 1
    assert trials_run(write_sweep("backtest.window = [30, 60]")) == 2  # the start moves
    study = write_sweep("backtest.window = [30]", edits={"2.25": "2.5"})
    assert trials_run(study) == 1
    prices.iloc[100, 0] *= 1.01
    prices.to_csv("prices.csv")
    assert trials_run(study) == 1
    monkeypatch.setattr("flows.pipelines.sweep.plan._versions", lambda: ["99"])
    assert trials_run(study) == 1
    monkeypatch.setattr("flows.pipelines.sweep.plan.OWN_CODE", "edited")
    assert trials_run(study) == 1
    assert trials_run(study) == 0
