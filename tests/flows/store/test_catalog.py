import shutil
from pathlib import Path

import pytest

from flows.store import Run
from flows.store.catalog import CATALOG


@pytest.fixture
def listed(cli):
    """Five runs of all kinds, which have been listed once."""
    shutil.unpack_archive(Path(__file__).with_name("released-store.zip"))
    return cli("runs", "--json").json()["runs"]


def test_listing_the_runs_or_adding_one_opens_no_earlier_run(cli, listed, monkeypatch):
    opened, open_run = set(), Run.open
    monkeypatch.setattr(Run, "open", lambda folder: opened.add(folder.name) or open_run(folder))
    assert cli("runs", "--json").json()["runs"] == listed
    added = cli("backtest", "paper.toml", "--no-prefect", "--json").json()["run"]
    assert opened == {added}
    page = Path("runs/index.html").read_text(encoding="utf-8")
    assert all(run in page for run in [added, *(run["run"] for run in listed)])


def test_a_damaged_catalog_is_made_again(cli, listed):
    for text in ('[["cut', "[[1]]", "7"):
        Path("runs", CATALOG).write_text(text)
        assert cli("runs", "--json").json()["runs"] == listed


def test_a_store_that_was_moved_lists_its_new_paths(cli, listed):
    moved = Path("runs").rename("moved").absolute()
    again = cli("runs", "--json", "--store", moved).json()["runs"]
    assert [run["path"] for run in again] == [str(moved / run["run"]) for run in listed]
