"""What a study may say under [sweep]."""

import re
import tomllib
from pathlib import Path

import pytest

from flows.pipelines.sweep.grid import expand
from flows.study import load_study, parse_study


def test_a_path_is_the_same_in_quotes_with_dots_and_in_full(write_sweep):
    forms = [
        "loss_slope = [1.5, 3]\nbacktest.window = [30, 40]",
        '"strategies.loss-averse.loss_slope" = [1.5, 3]\n"backtest.window" = [30, 40]',
    ]
    for form in forms:
        studies = [trial.study for trial in expand(load_study(write_sweep(form))).trials]
        found = [(s.strategies["loss-averse"].model.loss_slope, s.backtest.window) for s in studies]
        assert found == [(1.5, 30), (1.5, 40), (3, 30), (3, 40)]


def test_the_only_strategy_of_the_users_own_needs_no_naming(write_sweep):
    study = write_sweep(keys="", edits={'[strategies.min-cvar]\nmodel = "cvar"': ""})
    assert expand(load_study(study)).strategy == "loss-averse"


def test_a_baseline_can_be_swept(write_sweep):
    grid = expand(load_study(write_sweep("risk_tolerance = [1, 2]", 'strategy = "mean-variance"')))
    models = [trial.study.strategies["mean-variance"].model for trial in grid.trials]
    assert [model.risk_tolerance for model in models] == [1, 2]


def test_a_strategys_name_may_hold_a_dot(write_sweep):
    edits = {"strategies.loss-averse": 'strategies."v1.2"'}
    grid = expand(load_study(write_sweep("loss_slope = [4]", 'strategy = "v1.2"', edits)))
    assert grid.trials[0].study.strategies["v1.2"].model.loss_slope == 4


def test_the_manuals_examples_are_valid():
    manual = (Path(__file__).parents[4] / "docs" / "sweeps.md").read_text(encoding="utf-8")
    first = manual.split("```toml")[1].split("```")[0]
    document = {"name": "manual", "data": {"source": "sample"}} | tomllib.loads(first)
    assert len(expand(parse_study(document, Path())).trials) == 6


def test_init_writes_a_sweep_and_names_the_command_for_it(cli):
    assert "drcore sweep study.toml" in cli("init", "--example", "sweep").out
    assert len(expand(load_study(Path("study.toml"))).trials) == 12


@pytest.mark.parametrize(
    ("grid", "message"),
    [
        ("", "sweep.grid: it is empty"),
        ("loss_slope = 2", "sweep.grid.loss_slope: expected a list of values to try, got 2"),
        ("loss_slope = []", "sweep.grid.loss_slope: expected a list"),
        ("los_slope = [2]", "with los_slope=2: .*Did you mean 'loss_slope'"),
        ("window = [30]", "sweep.grid.window: .*Did you mean 'backtest.window'"),
        ("backtest.window = [30, -1]", "with backtest.window=-1: backtest.window: expected"),
        ("backtest = [1]", "backtest: expected a table"),
        ("loss_slope = [2, 2.0]", r"\(loss_slope=2\) and \(loss_slope=2.0\) are the same trial"),
        ("backtest.level = [0.9, 0.99]", "sweep.grid.backtest.level: it changes no trial's"),
        ("strategies.min-cvar.level = [0.9]", "runs only the strategy 'loss-averse'"),
        ('backtest.lag = [0]\n"backtest.lag" = [1]', "grid.backtest.lag: it is given twice"),
        ("loss_slope = [2]\nstrategies.loss-averse.loss_slope = [3]", "is given twice"),
        (f"backtest.window = {list(range(1, 1002))}", "1,001 trials, and the limit is 1,000"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_grid_is_refused_before_any_data_is_read(cli, write_sweep, grid, message):
    study = write_sweep(grid)
    Path("prices.csv").unlink()
    outcome = cli("sweep", study, "--no-prefect")
    assert outcome.code == 2
    assert re.search(message, outcome.err), outcome.err
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("", "sweep.strategy: expected one of loss-averse, min-cvar.*but it is missing"),
        ('strategy = "min-car"', "Did you mean 'min-cvar'"),
        ("loss_slope = [1, 2]", r"sweep.loss_slope: the values to try belong under \[sweep.grid]"),
        ('dask = "cluster"', 'sweep.dask: expected "local", or a scheduler\'s address'),
        ('dask = "tcp://127.0.0.1:1"\nworkers = 2', "sweep.workers: a scheduler has its own"),
        ("workers = 0", "sweep.workers: expected a number of workers"),
    ],
)
def test_a_bad_key_is_named(cli, write_sweep, keys, message):
    outcome = cli("sweep", write_sweep(keys=keys), "--no-prefect")
    assert outcome.code == 2
    assert re.search(message, outcome.err), outcome.err


def test_a_shared_constraint_that_the_strategy_overrides_is_refused(cli, write_sweep):
    edits = {"loss_slope = 2.25": "constraints.upper = 0.5"}
    outcome = cli("sweep", write_sweep("constraints.upper = [0.4, 0.6]", edits=edits))
    assert "a setting that strategies.loss-averse overrides" in outcome.err


def test_a_study_without_a_grid_is_told_how_to_add_one(cli, write_study):
    outcome = cli("sweep", write_study())
    assert outcome.code == 2
    assert "nothing to sweep. Add a table [sweep.grid]" in outcome.err
