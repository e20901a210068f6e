"""`model = "python"` and `model = "weights"` in backtests, sweeps and rebalances."""

import hashlib
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drcore
from flows.data import load_data
from flows.store import Run
from flows.store.reports import write_report
from flows.study import load_study

RULES = """\
from __future__ import annotations
from dataclasses import dataclass
from measures import volatility

@dataclass
class Unused:
    power: float

def inverse(window, holdings, power=1):
    print("deciding")
    inverse = volatility(window) ** -power
    return inverse / inverse.sum()
"""
MEASURES = "def volatility(window):\n    return window.std()\n"
PYTHON, TABLE = (
    'model = "python"\nfunction = "rules.py:inverse"',
    'model = "weights"\npath = "w.csv"',
)
WIDE = "date,AAA,NA,ON\n2021-01-29,0.5,0.25,0.25\n2021-04-30,0.4,0,0.6\n"


@pytest.fixture
def write(prices):
    """A study in a folder that is not the working one, with the strategy `mine`."""
    Path("desk").mkdir()
    prices.to_csv("desk/prices.csv")
    for name, text in {"rules.py": RULES, "measures.py": MEASURES, "w.csv": WIDE}.items():
        Path("desk", name).write_text(text)

    def write(strategy=PYTHON, more=""):
        Path("desk/study.toml").write_text(
            '[data]\nsource = "file"\npath = "prices.csv"\n'
            "[backtest]\nwindow = 60\ncost_bps = 5\nbaselines = []\nmatched = false\n"
            f"[strategies.mine]\n{strategy}\n{more}\n"
        )
        return Path("desk/study.toml")

    return write


@pytest.fixture
def run(cli):
    def run(command, study, *arguments):
        printed = cli(command, study, "--no-prefect", "--json", *arguments).json()
        return Run.open(Path(printed["path"]))

    return run


def edit(name, old, new):
    Path("desk", name).write_text(Path("desk", name).read_text().replace(old, new))


def test_inverse_volatility_earns_the_same_from_a_study_as_in_python(write, run, prices):
    returns = prices.pct_change().iloc[1:]
    inverse = 1 / returns.rolling(60).std().dropna()
    table = inverse.div(inverse.sum(axis=1), axis=0)
    table.to_csv("desk/w.csv")
    Path("desk/sk.py").write_text(
        "from skfolio.optimization import InverseVolatility\nestimator = InverseVolatility()"
    )
    more = (
        f'[strategies.table]\n{TABLE}\n[strategies.sk]\nmodel="python"\nfunction="sk.py:estimator"'
    )
    stored = run("backtest", write(more=more))
    expected = drcore.walk_forward(returns, {"mine": table}, window=60, cost_bps=5).returns["mine"]
    for name in ("mine", "table", "sk"):
        np.testing.assert_allclose(stored.table("returns")[name], expected, rtol=0, atol=1e-12)

    files = stored.manifest["files"]
    assert [Path(each["path"]).name for each in files] == [
        "rules.py",
        "measures.py",
        "w.csv",
        "sk.py",
    ]
    for each in files:
        contents = Path(each["path"]).read_bytes()
        assert (stored.folder / each["copy"]).read_bytes() == contents
        assert each["sha256"] == hashlib.sha256(contents).hexdigest()
    assert (
        load_study(stored.folder / "study.toml").strategies
        == load_study(write(more=more)).strategies
    )


def test_only_a_decision_runs_the_file(write, run, cli):
    edit("rules.py", "@dataclass", "open('ran', 'w').close()\n@dataclass")
    load_data(load_study(write()), Path("runs"))
    assert not Path("ran").exists()
    stored = run("backtest", write())
    Path("ran").unlink()
    assert cli("runs").code == 0
    write_report(Run.open(stored.folder))
    assert not Path("ran").exists()
    shutil.rmtree("desk")
    write_report(stored)
    assert "The weights of mine are your own" in stored.report.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "changes",
    [
        {"strategies.mine.function": "measures.py:volatility"},
        {"strategies.mine": {"model": "python", "function": "measures.py:volatility"}},
        {"strategies": {"new": {"model": "python", "function": "rules.py:inverse"}}},
    ],
)
def test_no_override_can_name_a_function(write, changes):
    with pytest.raises(drcore.InputError, match="function: it runs code"):
        load_study(write()).with_settings(changes)


def test_no_axis_of_a_sweep_can_name_a_function(write, cli):
    study = write(more='[sweep.grid]\nfunction = ["rules.py:inverse", "measures.py:volatility"]')
    assert "function: it runs code" in cli("sweep", study, "--no-prefect").err


@pytest.mark.parametrize(
    ("strategy", "axis", "change"),
    [
        (PYTHON, "parameters.power = [1, 2]", ("measures.py", "std", "var")),
        (TABLE, "backtest.lag = [0, 1]", ("w.csv", "0.4,0,0.6", "0.6,0,0.4")),
    ],
    ids=["python", "weights"],
)
def test_editing_a_file_invalidates_the_cached_trials(write, run, strategy, axis, change):
    def cached():
        return len(list(Path("runs/cache").glob("trials*/*")))

    study = write(strategy, f"[sweep.grid]\n{axis}")
    first = run("sweep", study)
    before = first.table("returns")
    assert not before.iloc[:, 0].equals(before.iloc[:, 1])
    assert run("sweep", first.folder / "study.toml").table("returns").equals(before)
    assert cached() == 2
    edit(*change)
    second = run("sweep", study)
    assert cached() == 4
    assert not second.table("returns").equals(before)
    assert second.manifest["files"][-1]["sha256"] != first.manifest["files"][-1]["sha256"]


def test_a_paper_account_follows_weights_beyond_the_constraints(write, run, prices):
    Path("desk/rules.py").write_text(
        "def inverse(window, holdings):\n"
        "    return {'NA': holdings['AAA']} if holdings.any() else {'AAA': 0.8, 'ON': 0.2004}"
    )
    live = '[constraints]\nupper = 0.5\n[live]\nstrategy = "mine"\ncash = 1e6\nfractional = true'
    first = run("rebalance", write(more=live), "--as-of", f"{prices.index[-3]:%Y-%m-%d}")
    assert first.table("positions")["weight_after"]["AAA"] == pytest.approx(0.8, abs=1e-3)
    assert first.manifest["rebalance"]["cash_after"] >= 0
    assert "AAA is 80.00% against an upper bound of 50.00%" in first.warnings[0]
    assert not any("The targets meet the limits" in warning for warning in first.warnings)
    assert first.manifest["files"][0]["copy"] == "files/1/rules.py"
    positions = run("rebalance", write(more=live), "--as-of", f"{prices.index[-1]:%Y-%m-%d}")
    positions = positions.table("positions")
    assert positions["target"]["NA"] == pytest.approx(positions["weight_before"]["AAA"])


@pytest.mark.parametrize("command", ["backtest", "rebalance", "sweep"])
def test_an_exception_names_the_strategy_the_date_and_the_line(write, cli, command):
    edit("rules.py", 'print("deciding")', 'window["SPY"]')
    study = write(
        more='[live]\nstrategy = "mine"\ncash = 1000\n[sweep.grid]\nbacktest.lag = [0, 1]'
    )
    done = cli(
        command, study, "--no-prefect", *["--as-of", "2021-06-30"] * (command == "rebalance")
    )
    assert done.code == 2
    assert "mine, deciding on 2021-0" in done.err
    assert "KeyError: 'SPY' (rules.py, line 10 in inverse)" in done.err
    assert command == "sweep" or '    window["SPY"]' in done.err


@pytest.mark.parametrize(
    ("function", "message"),
    [
        ("rules.py", 'function: expected a file and a name in it, such as "rules.py:momentum"'),
        ("rule.py:inverse", "function: no such file"),
        ("rules.py:invrese", "has no 'invrese'. Did you mean 'inverse'"),
        ("broken.py:f", r"broken.py is not valid Python: .*line 2"),
    ],
)
def test_a_function_that_is_not_there_is_refused_with_the_study(write, function, message):
    Path("desk/broken.py").write_text("\ndef f(:")
    with pytest.raises(drcore.InputError, match=message):
        load_study(write(f'model = "python"\nfunction = "{function}"'))


def read(write, text, keys=""):
    Path("desk/w.csv").write_text(text, encoding="utf-8")
    return load_data(load_study(write(TABLE, keys)), Path("runs")).weights["mine"]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("Datum;aaa;NA;ON\n30.04.2021;40%;0%;60%\n29.01.2021;50%;25%;25%\n", ""),
        ("date,AAA,NA,ON\n2021-01-29,50,25,25\n2021-04-30,40,,60\n", "percent = true"),
        ("date,AAA,NA,ON,Cash\n2021-01-29,0.5,0.25,0.25,0\n2021-04-30,0.4,-,0.6,0\n", ""),
        (
            "date,ticker,value,Weight\n2021-01-29,AAA,7,.5\n2021-01-29,NA,7,.25\n"
            "2021-01-29,ON,7,.25\n2021-04-30,ON,7,.6\n2021-04-30,AAA,7,.4\n",
            "",
        ),
    ],
)
def test_a_table_is_read_as_people_write_it(write, text, keys):
    table = read(write, text, keys)
    assert list(table.index) == list(pd.to_datetime(["2021-01-29", "2021-04-30"]))
    assert table.to_dict("list") == {"AAA": [0.5, 0.4], "NA": [0.25, 0.0], "ON": [0.25, 0.6]}


def test_a_ticker_without_a_row_in_a_long_table_has_no_weight(write):
    table = read(write, "date,ticker,weight\n2021-01-29,AAA,0.5\n2021-04-30,ON,0.7\n")
    assert table.to_dict("list") == {"AAA": [0.5, 0.0], "ON": [0.0, 0.7]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("AAA", "AAB"), "'AAB' is not among the study's assets. Did you mean 'AAA'"),
        (WIDE.replace("NA", "aaa"), "'AAA' and 'aaa' are one asset"),
        ("date,AAA,NA\n2021-01-29,60,40\n", "set `percent = true`"),
        ("date,ticker,weight\n2021-01-29,AAA,n/a\n2021-01-29,ON,0.5\n", "weight of AAA is NaN"),
        (WIDE.replace("0.4,", ","), "mine, deciding on 2021-04-30: its weight of AAA is NaN"),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused(write, cli, text, message):
    Path("desk/w.csv").write_text(text)
    assert message in cli("backtest", write(TABLE), "--no-prefect").err
