"""A store that the first release wrote. make_released_store.py says what is in it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from flows.pipelines.sweep.cache import TrialCache
from flows.store import Run

STORE = Path("runs")


@pytest.fixture(autouse=True)
def released():
    """The runs, oldest first. No test may change a file of theirs."""
    shutil.unpack_archive(Path(__file__).with_name("released-store.zip"))
    before = {path: path.read_bytes() for path in STORE.glob("2*/*")}
    runs = [Run.open(folder.absolute()) for folder in STORE.glob("2*")]
    yield sorted(runs, key=lambda run: run.created)
    assert {path: path.read_bytes() for path in before} == before


def test_every_run_is_listed_and_its_report_can_be_written(cli, released):
    listed = cli("runs", "--json")
    assert ([run["run"] for run in listed.json()["runs"]], listed.err) == (
        [run.id for run in released],
        "",
    )
    assert [run.manifest["kind"] for run in released] == ["backtest", "sweep", *["rebalance"] * 3]
    assert "damaged" not in (STORE / "index.html").read_text(encoding="utf-8")
    for run in released:
        assert cli("report", run.id).code == 0
        assert "min-cvar" in run.report.read_text(encoding="utf-8")


def test_the_paper_account_goes_on_as_the_release_would_have(cli):
    run = Run.open(Path(cli("rebalance", "paper.toml", "--no-prefect", "--json").json()["path"]))
    expected = Run.open(Path("expected"))
    assert run.orders.read_text() == expected.orders.read_text()
    for name in ("record", "positions"):
        pd.testing.assert_frame_equal(run.table(name), expected.table(name), atol=1e-8, rtol=0)


@pytest.mark.parametrize(("study", "position"), [("real.toml", 2), ("paper.toml", 4)])
def test_stored_orders_are_not_issued_a_second_time(cli, released, study, position):
    again = cli("rebalance", study, "--as-of", "2021-04-30", "--no-prefect", "--json")
    assert again.json()["run"] == released[position].id


@pytest.mark.parametrize(("command", "position"), [("backtest", 0), ("sweep", 1)])
def test_the_study_gives_the_stored_returns_again(cli, released, command, position):
    run = Run.open(Path(cli(command, "paper.toml", "--no-prefect", "--json").json()["path"]))
    stored = released[position].table("returns")
    pd.testing.assert_frame_equal(run.table("returns"), stored, atol=1e-10, rtol=0)


def test_the_cached_trials_can_be_read(cli, released):
    """A sweep does not reuse them, since a trial's key holds a fingerprint of the code."""
    files = cli("cache", "--json").json()["caches"]["trials"]["files"]
    cached = [TrialCache(STORE).read(Path(file).name).earned["return"] for file in files]
    stored = released[1].table("returns")
    assert sorted(map(list, cached)) == sorted(stored.to_numpy().T.tolist())
