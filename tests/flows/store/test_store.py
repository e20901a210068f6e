import json
import signal
import subprocess
import sys

import pandas as pd
import pytest

from drcore import InputError
from flows.store import Run, Store
from flows.store.catalog import list_runs

LEAST = {"study": {"name": "s"}, "backtest": {"end": "2021-03-03"}, "metrics": {}, "warnings": []}


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "runs")


def add(store, name="study", **contents):
    contents = LEAST | {"study": {"name": name}} | contents
    return store.add(name, lambda folder: Run.create(folder, "backtest", contents))


def test_runs_of_one_second_stay_apart_and_in_order(store):
    ids = [add(store).id for _ in range(5)]
    assert [run.id for run in list_runs(store)[0]] == ids
    assert sorted(path.name for path in store.folder.iterdir()) == sorted(set(ids))


def test_a_failed_write_leaves_nothing(store):
    def write(folder):
        Run.create(folder, "backtest", LEAST)
        raise OSError("No space left on device")

    with pytest.raises(OSError, match="No space"):
        store.add("study", write)
    assert list(store.folder.iterdir()) == []


def test_a_killed_writer_leaves_no_visible_run(store):
    script = f"""
import pathlib, signal
from flows.store import Run, Store
def write(folder):
    Run.create(folder, "backtest", {LEAST})
    signal.raise_signal(signal.SIGKILL)
Store(pathlib.Path("runs")).add("study", write)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -signal.SIGKILL
    assert list_runs(store) == ([], [])


@pytest.mark.parametrize("name", ["../../up", "/root", "a/b\\c", "..", "日本", "x" * 400])
def test_a_studys_name_cannot_leave_the_store(store, name):
    run = add(store, name)
    assert run.folder.resolve().parent == store.folder.resolve()
    assert run.manifest["study"]["name"] == name


def test_the_manifest_is_strict_json(store):
    run = add(store, values=[float("nan"), float("inf"), -float("inf"), 0.1])
    text = (run.folder / "manifest.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail)["values"] == [None, "inf", "-inf", 0.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format_version": 2}', "has format 2"),
        ('{"format_version": 1}', "damaged"),
        ('{"format_ver', "cannot read"),
        ("[]", "not the manifest"),
    ],
)
def test_an_unreadable_run_is_named_and_hides_no_other(store, text, message):
    good, bad = add(store), add(store)
    (bad.folder / "manifest.json").write_text(text)
    runs, (fault,) = list_runs(store)
    assert [run.id for run in runs] == [good.id]
    assert bad.id in fault
    with pytest.raises(InputError, match=message):
        store.find(bad.id)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metrics": None}, "it lacks metrics"),
        ({"study": {}}, "it lacks study.name"),
        ({"created": 7}, "it lacks created"),
        ({"kind": "rebalance"}, "it lacks rebalance.date"),
        ({"kind": "forecast"}, "no run of kind 'forecast'"),
        ({}, "the run is damaged: it lacks"),  # enough to be listed, and too little for a report
    ],
)
def test_a_damaged_manifest_gets_a_plain_message(cli, store, change, message):
    run = add(store)
    pd.DataFrame().to_parquet(run.folder / "returns.parquet")
    (run.folder / "study.toml").touch()
    (run.folder / "manifest.json").write_text(json.dumps(run.manifest | change))
    code, _, err = cli("report", run.id)
    assert (code, message in err) == (2, True), err
    for flags in ([], ["--json"]):
        code, out, err = cli("runs", *flags)
        assert (code, message in err, run.id in out) == (0, bool(change), not change)


def test_a_run_is_found_by_id_folder_or_a_telling_part(store):
    run, _ = add(store, "stocks-us"), add(store, "stocks-uk")
    assert store.find(run.id) == store.find(str(run.folder)) == store.find("stocks-us") == run
    with pytest.raises(InputError, match="matches 2 runs"):
        store.find("stocks")
    with pytest.raises(InputError, match="no run 'bonds'"):
        store.find("bonds")
