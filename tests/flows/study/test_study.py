import tomllib
from pathlib import Path

import pytest

from drcore import CVaR, InputError, KinkedUtility
from flows.cli.examples import example_path
from flows.study import load_study, parse_study

BASELINES = ["mean-variance", "min-variance", "equal-weight"]


def test_the_baselines_follow_the_strategies_under_the_same_constraints(write_study):
    strategies = load_study(write_study()).strategies
    assert list(strategies) == ["loss-averse", "min-cvar", *BASELINES]
    assert {strategy.constraints.upper for strategy in strategies.values()} == {0.6}


def test_a_strategy_overrides_the_shared_constraints_key_by_key(write_study):
    path = write_study({'model = "cvar"': 'model = "cvar"\nconstraints.lower = 0.1'})
    strategies = load_study(path).strategies
    limits = {name: (s.constraints.lower, s.constraints.upper) for name, s in strategies.items()}
    assert limits["min-cvar"] == (0.1, 0.6)
    assert limits["loss-averse"] == (0, 0.6)


def test_a_strategy_with_a_baselines_name_sets_that_baseline(write_study):
    edits = {"min-cvar": "mean-variance", '"cvar"': '"mean-variance"\nrisk_tolerance = 3'}
    strategies = load_study(write_study(edits)).strategies
    assert list(strategies) == ["loss-averse", *BASELINES]
    assert strategies["mean-variance"].model.risk_tolerance == 3


def test_the_data_path_starts_at_the_study_not_the_working_folder(write_study, monkeypatch):
    path = write_study()
    monkeypatch.chdir(path.parent.parent)
    study = load_study(Path(path.parent.name) / path.name)
    assert study.data.path == path.parent / "prices.csv"


def test_a_relative_windows_path_means_the_same_everywhere(write_study):
    path = write_study({'"prices.csv"': r"'data\prices.csv'"})
    assert load_study(path).data.path == path.parent / "data" / "prices.csv"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_may_be_saved_as_windows_saves_it(write_study, encoding):
    path = write_study()
    path.write_text(path.read_text().replace("small", "Zürich"), encoding, newline="\r\n")
    assert load_study(path).name == "Zürich"


def test_a_dot_in_a_ticker_or_a_level_needs_no_quotes(write_study):
    limits = "upper = {0700.HK = 0.5}\nA = [{BRK.B = 1}]\nb = [0.3]\nmax_cvar = {0.95 = 0.02}"
    stress = '"cvar"\nscenarios.stress.crash = {probability = 0.01, returns.0700.HK = -0.2}'
    study = load_study(write_study({"upper = 0.6": limits, '"cvar"': stress}))
    table = study.resolved()["strategies"]["min-cvar"]
    assert table["constraints"]["upper"] == {"0700.HK": 0.5}
    assert table["constraints"]["A"] == [{"BRK.B": 1}]
    assert table["constraints"]["max_cvar"] == {"0.95": 0.02}
    assert table["scenarios"]["stress"]["crash"]["returns"] == {"0700.HK": -0.2}


def test_a_bound_may_exceed_wealth_where_some_strategy_can_reach_it(write_study):
    path = write_study({"0.6": "2", '"cvar"': '"cvar"\nconstraints.lower = -1'})
    assert load_study(path).strategies["equal-weight"].constraints.upper == 2


def test_a_study_without_a_name_takes_the_files(write_study):
    assert load_study(write_study({'name = "small"': ""})).name == "study"


def test_the_resolved_study_has_the_defaults_and_reads_back_as_itself(write_study):
    limits = (
        'upper = {"*" = inf, ON = 0.5}\nbudget = false\ngroups.g = {assets = ["NA"], upper = 1}'
    )
    resolved = load_study(write_study({"upper = 0.6": limits})).resolved()
    assert resolved["strategies"]["min-cvar"]["level"] == 0.95
    assert resolved["backtest"]["rebalance"] == "monthly"
    again = parse_study(resolved, Path("elsewhere"))
    assert again.resolved() == resolved
    assert again.strategies["min-cvar"].constraints.budget is None


@pytest.mark.parametrize("name", ["demo", "etfs"])
def test_the_examples_compare_both_models_with_the_baselines(name):
    strategies = load_study(example_path(name)).strategies
    assert isinstance(strategies["loss-averse"].model, KinkedUtility)
    assert isinstance(strategies["min-cvar"].model, CVaR)
    assert list(strategies)[-3:] == BASELINES


def test_the_manuals_examples_make_one_valid_study():
    manual = (Path(__file__).parents[3] / "docs" / "study.md").read_text(encoding="utf-8")
    blocks = [block.split("```")[0] for block in manual.split("```toml")[1:]]
    study = parse_study(tomllib.loads("\n".join(blocks)), Path())
    assert "long-short" in study.strategies


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[backtest]", "[backtset]", "backtset: unknown key. Did you mean 'backtest'"),
        ("window", "windw", "backtest.windw: unknown key. Did you mean 'window'"),
        ("source", "sorce", "data.sorce: unknown key. Did you mean 'source'"),
        ("upper", "uper", "constraints.uper: .*Did you mean 'upper'"),
        ("loss_slope", "los_slope", "strategies.loss-averse.los_slope: .*'loss_slope'"),
        ('model = "cvar"', 'modle = "cvar"', "strategies.min-cvar.modle: .*Did you mean 'model'"),
        ('model = "cvar"', "level = 0.9", "strategies.min-cvar.model: .*missing"),
        ('"cvar"', '"cvr"', "strategies.min-cvar.model: .*Did you mean 'cvar'"),
        ('"cvar"', '"cvar"\nmethod = "magic"', "strategies.min-cvar.method: .*magic"),
        ('"cvar"', '"cvar"\nconstraints.uper = 1', "strategies.min-cvar.constraints.uper"),
        ('"cvar"', '"cvar"\nconstraints = 1', "strategies.min-cvar.constraints: expected a table"),
        ("2.25", "0.5", "strategies.loss-averse.loss_slope: "),
        ("min-cvar", "equal-weight", "strategies.equal-weight: this is a baseline's name"),
        ("[strategies.loss-averse]", "[strategies]", r"headed \[strategies.NAME\]"),
        ("window = 60", "window = 0", "backtest.window: expected a positive number.*got 0"),
        ("window = 60", "window = true", "backtest.window: .*got True"),
        ("window = 60", 'rebalance = "montly"', "backtest.rebalance: .*got 'montly'"),
        ("window = 60", 'baselines = ["cvar"]', "backtest.baselines: .*got 'cvar'"),
        ("window = 60", "risk_free = 2", "backtest.risk_free: expected an annual rate as a dec"),
        ("cost_bps = 5", "cost_bps = inf", "backtest.cost_bps: .*got inf"),
        ("cost_bps = 5", 'cost_bps = "5"', "backtest.cost_bps: .*got '5'"),
        ('path = "prices.csv"', "", "data.path: .*missing"),
        ('"file"', '"yaho"', "data.source: .*Did you mean 'yahoo'"),
        ('"file"', '"file"\ntickers = ["ON", "ON"]', "data.tickers: 'ON' is listed 2 times"),
        ('"file"', '"file"\nstart = "soon"', "data.start: expected a date.*got 'soon'"),
        ('"file"', '"file"\nstart = 2021-02-01\nend = "2021-01-01"', "data.start: .*after the end"),
        ('"small"', "7", "name: expected text"),
        ('"small"', "small", "not valid TOML: .*line 1.*`name = small`. Put text in quotes"),
        ('"small"', "\u201csmall\u201d", "Use straight quotes"),
        ("window = 60", "window =\xa060", "a special space"),
        ("window = 60", "window = 60\nwindow = 5", "given twice"),
        ("window = 60", "cost_aware = True", "true or false in small letters"),
        ("window = 60", "start = 01/02/2020", "Write a date as in 2000-01-31"),
        ("window = 60", "start = 2020-02-01T09:30:00", "backtest.start: .*got 2020-02-01 09:30"),
        ("window = 60", "lag = 99999999999999999999", "backtest.lag: expected"),
        ("window = 60", "upper = 0.5", r"backtest.upper: this key belongs under \[constraints\]"),
        ('"file"', '"file"\nwindow = 5', r"data.window: this key belongs under \[backtest\]"),
        ('"file"', '"file"\noffline = true', 'data.offline: this key is for source = "yahoo"'),
        ('"cvar"', '"cvar"\nupper = 0.5', "min-cvar.upper: .*Write constraints.upper"),
        ("min-cvar", "cvar-0.95", r'in quotes: \[strategies."cvar-0.95"\]'),
        ("[strategies.min-cvar]", "[[strategies.min-cvar]]", "with single brackets"),
        ("[strategies.min-cvar]", "[[strategies]]", "A heading has single brackets"),
        ('"prices.csv"', r'"C:\Users\me\p.csv"', "Write a path with / for each backslash"),
        ('"prices.csv"', r'"data\new.csv"', "data.path: .*control character"),
        ('"prices.csv"', '""', "data.path: it is empty"),
        ('"prices.csv"', '"https://example.org/p.csv"', "data.path: .*Download the file"),
        ("cost_bps = 5", "cost_bps = 0.0005", "For 0.05% of the value traded, write 5"),
        ("0.6", "60%", "25% is 0.25"),
        ("0.6", "60", "constraints.upper: .*For 60%, write 0.6"),
        ("0.6", "{ON = 5}", "constraints.upper: .*For 5%, write 0.05"),
        ("0.6", '1\ngroups.g = {assets = ["NA"], upper = 30}', "groups.g.upper: .*write 0.3"),
        ("0.6", '1\nmax_cvar = {"0.95" = 2}', "constraints.max_cvar: .*write 0.02"),
        ('"cvar"', '"cvar"\nconstraints.max_turnover = 20', "min-cvar.constraints.max_turnover"),
        ("0.6", '{A.B = 1, "A.B" = 1}', "constraints.upper.A.B: it is given twice"),
    ],
)
def test_a_fault_is_named_by_its_file_and_key(write_study, old, new, message):
    with pytest.raises(InputError, match=f"study.toml: .*{message}"):
        load_study(write_study({old: new}))
