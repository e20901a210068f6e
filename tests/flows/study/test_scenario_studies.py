"""Scenarios in study files, sweeps, rebalances and the manual."""

import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from drcore import InputError
from drcore.scenarios import Bootstrap, Historical, Stress
from flows.data import CASH, load_data
from flows.pipelines.backtest.steps import run_strategy
from flows.study import load_study, parse_study
from tests.flows.pipelines.rebalance import desk

CVAR = 'model = "cvar"'
CRASH = 'scenarios.stress.crash = { probability = 0.1, returns = { "*" = -0.5 } }'


def test_the_example_has_every_kind_and_its_resolved_form_reads_back_the_same(cli):
    assert cli("init", "--example", "scenarios").code == 0
    study = load_study(Path("study.toml"))
    kinds = {table["scenarios"]["kind"] for table in study.resolved()["strategies"].values()}
    assert kinds == {"historical", "bootstrap", "student-t", "filtered"}
    assert study.strategies["monthly"].scenarios == Bootstrap(21, block=5)
    again = parse_study(study.resolved(), study.folder)
    assert again.strategies == study.strategies


def test_the_manuals_examples_work(capsys):
    manual = (Path(__file__).parents[3] / "docs" / "scenarios.md").read_text(encoding="utf-8")
    tables = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)))
    study = parse_study({"name": "manual", "data": {"source": "sample"}, **tables}, Path())
    slump = Stress({"*": -0.03, "CVX": -0.15, "XOM": -0.15}, 0.002)
    assert study.strategies["stressed"].scenarios == Historical(stress={"oil-slump": slump})
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0], {})
    assert "21 10,000 bootstrapped" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('scenarios = "student-t"', "min-cvar.scenarios: expected a generator"),
        ('scenarios.kind = "student"', "Did you mean 'student-t'?"),
        ("scenarios.horizon = 21", 'Remove it, or set kind = "bootstrap"'),
        ('scenarios.kind = "bootstrap"', "min-cvar.scenarios.horizon: this setting is required"),
        ("scenarios.halflife = 5", "Did you mean 'half_life'?"),
        ("scenarios.stress.x.returns = {}", "scenarios.stress.x.probability: this setting is"),
        (
            '[strategies.v]\nmodel = "min-variance"\nshrinkage = "ledoit-wolf"\n'
            'scenarios.kind = "student-t"',
            "strategies.v.shrinkage: it would take student-t scenarios for independent",
        ),
    ],
)
def test_a_wrong_setting_is_named_by_its_path(write_study, line, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_study(write_study({CVAR: f"{CVAR}\n{line}"}))


def test_a_stress_for_all_assets_does_not_reach_the_cash(write_study, tmp_path):
    study = load_study(write_study({"[data]": "[data]\ncash = true", CVAR: f"{CVAR}\n{CRASH}"}))
    result = run_strategy(study, load_data(study, tmp_path), "min-cvar")
    assert result.weights["min-cvar"][CASH].to_numpy() == pytest.approx(0.6)
    unstressed = CRASH.replace("-0.5", f"-0.5, {CASH} = 0")
    named = load_study(
        write_study({"[data]": "[data]\ncash = true", CVAR: f"{CVAR}\n{unstressed}"})
    )
    expected = run_strategy(named, load_data(named, tmp_path), "min-cvar").solves["cvar"]
    assert result.solves["cvar"].equals(expected)


def test_a_sweep_varies_the_half_life_from_none_at_all(write_study, cli):
    grid = '[sweep]\nstrategy = "min-cvar"\ngrid.scenarios.half_life = [false, 5, 20]'
    study = write_study({CVAR: f"{CVAR}\n{grid}"})
    trials = cli("sweep", study, "--json", "--no-prefect").json()["metrics"]
    plain = cli("backtest", study, "--json", "--no-prefect").json()["metrics"]["min-cvar"]
    assert trials["scenarios.half_life=false"]["cagr"] == pytest.approx(plain["cagr"])
    assert len({metrics["cagr"] for metrics in trials.values()}) == 3


def test_a_rebalance_has_the_backtests_targets_and_states_its_horizon(prices, cli):
    prices.to_csv("prices.csv")
    desk.write_study(model="cvar", window=60)
    desk.amend('scenarios = { kind = "bootstrap", horizon = 10, draws = 500 }')
    folder = Path(cli("backtest", desk.STUDY, "--json", "--no-prefect").json()["path"])
    expected = pd.read_parquet(folder / "weights.parquet").iloc[-1]
    run = desk.by_hand(f"{expected.name:%Y-%m-%d}").run
    assert run.table("weights").iloc[0].tolist() == pytest.approx(expected.tolist(), abs=1e-10)
    page = run.report.read_text()
    assert "CVaR at 95%, over 10 periods" in page
    assert "basis points over 10 periods" in page
    assert "500 bootstrapped 10-row returns" in page


@pytest.mark.parametrize(("stressed", "before"), [('"*"', 0.18), ("A", None)])
def test_a_rebalance_measures_a_holding_from_outside_in_the_same_scenarios(stressed, before):
    # The worse half: the crash at 10%, and 40% of the first day, on which A loses 1% and B 10%.
    desk.write_prices(A=[100, 99, 100], B=[100, 90, 100])
    desk.write_holdings(B=10)
    data = f'{desk.FILE}\ntickers = ["A"]'
    keys = f"{desk.REAL}\nsell_others = true"
    desk.write_study(keys, data=data, model="cvar", backtest="level = 0.5")
    desk.amend(CRASH.replace('"*"', stressed))
    found = desk.facts(desk.by_hand())
    assert (found["cvar_before"], found["cvar_after"]) == pytest.approx((before, 0.108))
