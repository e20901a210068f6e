import json
import math
from pathlib import Path

import pandas as pd
import pytest

import drcore
from flows.store import Run


def imported_packages(outcome):
    lines = [line for line in outcome.err.splitlines() if line.startswith("import time:")]
    return {line.split("|")[-1].strip().split(".")[0] for line in lines}


def test_a_backtest_stores_what_the_library_computes(cli, write_study, prices):
    summary = cli("backtest", write_study(), "--json").json()
    expected = drcore.walk_forward(
        prices.pct_change().iloc[1:],
        {"min-cvar": drcore.CVaR()},
        window=60,
        cost_bps=5,
        constraints=drcore.Constraints(upper=0.6),
    )
    run = Run.open(Path(summary["path"]))
    assert list(summary) == ["run", "path", "report", "metrics"]
    assert summary["metrics"]["min-cvar"] == pytest.approx(dict(expected.metrics.loc["min-cvar"]))
    for name in ("returns", "weights", "trades"):
        stored, computed = run.table(name)["min-cvar"], getattr(expected, name)["min-cvar"]
        assert list(stored.index) == list(computed.index)
        assert stored.to_numpy() == pytest.approx(computed.to_numpy(), abs=1e-12)
    assert (run.table("data").to_numpy() == prices.to_numpy()).all()
    assert set(run.table("solves")["strategy"]) == set(summary["metrics"])
    in_csv = pd.read_csv(run.folder / "metrics.csv", index_col="strategy")
    assert dict(in_csv.loc["min-cvar"]) == pytest.approx(summary["metrics"]["min-cvar"])


def test_cvar_is_the_same_on_the_terminal_in_the_store_and_in_the_report(cli, write_study):
    # 30 returns out of sample: the worst 5% is all of -10% and half of -4%, a mean loss of 8%.
    returns = [0.01, -0.01, -0.10, -0.04] + [0.01] * 28
    study = write_study(
        {
            '"file"': '"file"\nkind = "returns"',
            "window = 60\ncost_bps = 5": "window = 2\nrebalance = 1\nlag = 0\nbaselines = []",
            "upper = 0.6": "",
        }
    )
    pd.DataFrame({"A": returns}, pd.bdate_range("2021-01-04", periods=32)).to_csv("prices.csv")
    assert " 8.00% " in cli("backtest", study).out
    summary = cli("report", "--json").json()
    assert summary["metrics"]["min-cvar"]["cvar"] == pytest.approx(0.08)
    assert "<td>8.00%</td>" in Path(summary["report"]).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("edits", "named"),
    [
        ({"window": "widow"}, "backtest.widow"),
        ({"prices.csv": "absent.csv"}, "absent.csv"),
        ({"window = 60": "window = 5000"}, "5000"),
        ({"2.25": "0.5"}, "loss_slope"),
        ({'"file"': '"file"\ntickers = ["NOPE"]'}, "NOPE"),
        ({"upper = 0.6": "upper = {NOPE = 0.5}"}, "NOPE"),
        ({"upper = 0.6": "upper = 0.1"}, "upper"),
        ({'"cvar"': '"cvar"\nconstraints.min_return = 0.5'}, "min-cvar"),
    ],
)
def test_bad_input_gives_one_message_and_no_run(cli, write_study, edits, named):
    code, out, err = cli("backtest", write_study(edits), "--json")
    (message,) = [line for line in err.splitlines() if not line.endswith("...")]
    assert (code, out) == (2, "")
    assert message.startswith("error: ")
    assert named in message
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("rows", "value", "named"),
    [("2021-03-01", math.inf, "ON is inf on 2021-03-01"), (slice(None), math.nan, "ON has no")],
)
def test_unusable_values_give_one_message_and_no_run(cli, write_study, prices, rows, value, named):
    prices.loc[rows, "ON"] = value
    prices.to_csv("prices.csv")
    code, out, err = cli("backtest", write_study())
    (message,) = err.splitlines()
    assert (code, out) == (2, "")
    assert named in message
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("backtest absent.toml", "absent.toml"),
        ("backtest .", "cannot read"),
        ("backtest study.toml --store prices.csv/runs", "prices.csv is not a folder"),
        ("backtest study.toml --stor x", "--stor"),
        ("backtest", "STUDY"),
        ("bactest study.toml", "bactest"),
        ("fetch study.toml --csv prices.csv", "the study's own data"),
        ("fetch study.toml --csv absent/out.csv", "absent/out.csv"),
        ("fetch study.toml --csv - --json", "both need standard output"),
        ("report", "no runs"),
        ("init", "study.toml exists"),
    ],
)
def test_a_wrong_command_line_is_bad_input(cli, write_study, arguments, named):
    write_study()
    before = {path: path.read_bytes() for path in Path().iterdir()}
    code, out, err = cli(*arguments.split())
    assert (code, out) == (2, "")
    assert named in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_an_outage_is_not_the_users_fault(cli, write_study, yahoo):
    yahoo.fail("AAA", 429)
    study = write_study({'"file"\npath = "prices.csv"': '"yahoo"\ntickers = ["AAA"]'})
    code, _, err = cli("backtest", study)
    assert code == 1
    assert "error: Yahoo did not deliver AAA" in err


def test_a_filled_price_is_on_the_terminal_in_the_manifest_and_in_the_report(
    cli, write_study, prices
):
    prices.loc["2021-03-01", "ON"] = None
    prices.to_csv("prices.csv")
    outcome = cli("backtest", write_study(), "--json")
    run = Run.open(Path(outcome.json()["path"]))
    (warning,) = run.manifest["warnings"]
    assert (warning["asset"], warning["date"]) == ("ON", "2021-03-01")
    assert warning["message"] in outcome.err
    assert warning["message"] in run.report.read_text(encoding="utf-8")


def test_fetch_shows_coverage_and_exports_the_table(cli, write_study, prices):
    study = write_study()
    assert cli("fetch", study).out.split()[-6:] == [
        "ON",
        "2021-01-04",
        "2021-08-13",
        "160",
        "0",
        "ON",
    ]
    assert cli("fetch", study, "--csv", "out.csv", "--json").json()["coverage"][1]["ticker"] == "NA"
    text = cli("fetch", study, "--csv", "-").out
    assert text == Path("out.csv").read_text() == prices.to_csv()


def test_runs_lists_them_and_report_finds_the_latest(cli, write_study):
    assert cli("runs", "--json").json() == {"runs": []}
    first, second = (cli("backtest", write_study(), "--json").json() for _ in range(2))
    assert cli("runs", "--json").json() == {"runs": [first, second]}
    assert first["run"] in cli("runs").out
    assert cli("report").out == second["report"] + "\n"
    assert cli("report", first["run"]).out == first["report"] + "\n"


def test_init_writes_a_study_that_loads(cli):
    assert cli("init", "new/folder").code == 0
    assert len(cli("fetch", "new/folder/study.toml", "--json").json()["coverage"]) == 20


def test_help_imports_nothing_heavy(installed_cli):
    outcome = installed_cli("--help", PYTHONPROFILEIMPORTTIME="1")
    assert "backtest" in outcome.out
    assert "cyclopts" in imported_packages(outcome)
    assert not imported_packages(outcome) & {"drcore", "numpy", "pandas", "prefect", "pydantic"}


def test_a_direct_run_needs_no_prefect_and_ignores_the_users_own_flows(installed_cli):
    Path("flows").mkdir()
    Path("flows/__init__.py").write_text("raise RuntimeError('the wrong package')")
    Path("study.toml").write_text('[data]\nsource = "sample"\nstart = 2019-06-01')
    outcome = installed_cli("backtest", "study.toml", "--json", PYTHONPROFILEIMPORTTIME="1")
    assert json.loads(Path(outcome.json()["path"], "manifest.json").read_text())["warnings"]
    assert "pandas" in imported_packages(outcome)
    assert not imported_packages(outcome) & {"prefect", "skfolio", "yfinance"}
