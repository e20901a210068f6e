"""A sweep's overfitting figures, from the trials' returns to the verdict and the page."""

import itertools
import json
import re

import numpy as np
import pandas as pd
import pytest

from drcore import stats
from drcore.evaluation import compare_trials
from drcore.report import describe_sweep
from drcore.report.sweep.charts import logit_figure
from drcore.report.sweep.maps import heat_maps
from flows.store import sweep as stored
from flows.store.reports import headline, read_sweep, write_report
from flows.study import load_study


def invented_sweep(folder, study, axes, returns, failed=()):
    """A stored sweep whose completed trials earned the columns of `returns`."""
    grid = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    points = {", ".join(f"{key}={at}" for key, at in point.items()): point for point in grid}
    errors = {name: "It failed." for at, name in enumerate(points) if at in failed}
    dates = pd.bdate_range("2020-01-01", periods=len(returns), name="date")
    table = pd.DataFrame(returns, dates, [name for name in points if name not in errors])
    earned = {name: pd.DataFrame({"return": table[name], "risk_free": 0.0}) for name in table}
    trading = {name: {"turnover": 1.0} for name in table}
    trials = compare_trials(earned, trading, 0.95, 252, remeasure=False)
    result = stored.SweepResult("it", axes, points, errors, trials, dates[0], ("0" * 64,), ())
    run = stored.write_sweep(folder, study, result)
    write_report(run)
    return run


@pytest.fixture
def invent(tmp_path, write_study):
    return lambda *grid, **more: invented_sweep(tmp_path, load_study(write_study()), *grid, **more)


def noise(trials, periods=200):
    """Every trial's mean is exactly zero."""
    returns = np.random.default_rng(1).normal(0, 0.01, (periods, trials))
    return returns - returns.mean(axis=0)


def sharpe_maps(run):
    return [each.figure["traces"][0] for each in heat_maps(read_sweep(run)).by_metric[0][1]]


def test_the_stored_figures_are_those_of_the_stored_returns(write_sweep, sweep, cli):
    study = write_sweep(edits={"cost_bps = 5": "risk_free = 0.05"})
    run = sweep(study)
    figures, returns = run.manifest["overfitting"], run.table("returns")
    cash, past = run.table("risk_free")["risk_free"], figures["past_only"]
    assert figures["deflated_sharpe"] == vars(stats.deflated_sharpe(returns, 252, cash))
    assert figures["pbo"]["probability"] == stats.overfitting(returns, cash).probability
    followed = stats.choose_from_past(returns, len(returns) // 4, cash)
    pd.testing.assert_frame_equal(run.table("past_only"), followed, check_freq=False)
    later = returns[past["start"] :].sub(cash, axis=0).dropna()
    ratios = (later.mean() / later.std() * 252**0.5).sort_values()
    assert (past["median"], past["best"]) == tuple(ratios.index[[1, 3]])
    assert past["metrics"]["best"]["sharpe"] == pytest.approx(ratios.max())
    assert headline(run) in cli("sweep", study).out


def test_the_page_is_rebuilt_from_the_folder_alone(write_sweep, sweep):
    run = sweep(write_sweep())
    page = run.report.read_bytes()
    run.report.unlink()
    write_report(type(run).open(run.folder))
    assert run.report.read_bytes() == page


@pytest.mark.parametrize(
    ("means", "conclusion"),
    [
        ([0, 0, 0, 0.01], r"stayed ahead of the median trial out of sample\.$"),
        ([-0.01, -0.01, -0.01, 0], "stayed ahead .* do not detectably beat cash"),
        ([0.005] * 4, r"no better out of sample than picking at random\.$"),
        ([0] * 4, "at random. Nor does it detectably beat cash"),
        ([0.005, 0.005, 0.005, 0.0065], "no clear evidence"),
    ],
)
def test_the_verdict_follows_the_evidence(invent, means, conclusion):
    assert re.search(conclusion, headline(invent({"a": [1, 2, 3, 4]}, noise(4) + means)))


@pytest.mark.parametrize(
    ("returns", "why", "deflated"),
    [
        (noise(1), "Only one trial", True),
        (noise(1).repeat(2, axis=1), "the same returns", True),
        (noise(2, periods=31), "need 32 periods, and the trials share 31", False),
        (np.zeros((1, 2)), "need 32 periods", False),
        (np.zeros((50, 2)), "No trial took any risk", False),
    ],
)
def test_what_cannot_be_tested_is_said(invent, returns, why, deflated):
    run = invent({"a": list(range(returns.shape[1]))}, returns)
    figures = run.manifest["overfitting"]
    assert figures["pbo"] is figures["past_only"] is None
    assert bool(figures["deflated_sharpe"]) == deflated
    assert why in describe_sweep(read_sweep(run))
    assert why in run.report.read_text(encoding="utf-8")


def test_a_cell_holds_its_own_trial_and_a_failed_one_says_so(invent):
    run = invent({"a": [1, 2], "only": [0], "b": [7, 8, 9]}, noise(5) + np.arange(5) / 1e3, [1])
    (drawn,) = sharpe_maps(run)
    sharpe = run.manifest["metrics"]["a=2, only=0, b=7"]["sharpe"]
    assert drawn["z"][0][1] == pytest.approx(sharpe, rel=1e-4)
    assert drawn["hovertext"][0][1] == f"b=7<br>a=2<br>Sharpe: {sharpe:.2f}"
    assert (drawn["z"][1][0], drawn["text"][1][0]) == (None, "failed")


def test_of_many_settings_the_three_that_matter_are_drawn_as_medians(invent):
    effects = np.array(list(itertools.product((0, 1), repeat=4))) @ [0.004, 0, 0.002, 0.001]
    run = invent({name: [0, 1] for name in "abcd"}, noise(16) + effects)
    metrics = run.manifest["metrics"]
    own = [metrics[name]["sharpe"] for name in metrics if "a=1" in name and "c=0" in name]
    assert heat_maps(read_sweep(run)).drawn == ["a", "c", "d"]
    assert sharpe_maps(run)[0]["z"][1][0] == pytest.approx(np.median(own), rel=1e-4)


@pytest.mark.parametrize("trials", [5, 61])
def test_the_histogram_left_of_zero_is_the_probability(invent, trials):
    run = invent({"a": list(range(trials))}, np.random.default_rng(2).normal(0, 0.01, (99, trials)))
    shares = {
        bars["name"]: sum(bars["y"]) for bars in logit_figure(read_sweep(run).trials)["traces"]
    }
    assert sum(shares.values()) == pytest.approx(1, abs=1e-4)
    assert shares["Below the median"] + shares.get("At the median", 0) / 2 == pytest.approx(
        run.manifest["overfitting"]["pbo"]["probability"], abs=1e-4
    )


def test_a_settings_text_stays_text_in_the_page_and_its_charts(invent):
    page = invent({"<i>a": ["<i>x", "</script><i>"]}, noise(2)).report.read_text(encoding="utf-8")
    body = page[: page.index("</main>")]
    charts = re.findall(r'<script type="application/json">(.*?)</script>', body)
    assert len(charts) == 7
    assert "<i>" not in body + str([json.loads(chart) for chart in charts])
