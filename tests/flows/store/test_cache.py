"""`drcore cache`, and the clearing of drafts: neither may touch a run."""

import os
import time
from pathlib import Path

import pytest

from flows.data.yahoo.cache import CacheEntry
from flows.store import Store
from tests.flows.orchestration.serve.running import leave_draft

STORE = Path("runs")
SWEEP = {
    '"file"\npath = "prices.csv"': '"yahoo"\ntickers = ["AAA", "ON"]',
    "[constraints]": '[sweep]\nstrategy = "min-cvar"\ngrid.level = [0.8, 0.9, 0.95]\n[constraints]',
}


@pytest.fixture
def run(cli, write_study, yahoo, prices):
    """A stored sweep, which has cached two tickers and three trials."""
    for ticker in ("AAA", "ON"):
        yahoo.add(ticker, prices[ticker])
    return Path(cli("sweep", write_study(SWEEP), "--no-prefect", "--json").json()["path"])


def entries(cli, *arguments):
    caches = cli("cache", *arguments, "--json").json()["caches"]
    return {name: cache["entries"] for name, cache in caches.items()}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def age(path, days):
    os.utime(path, (time.time() - days * 86_400,) * 2)


def test_caches_are_listed_and_pruned_by_kind_and_age(cli, run):
    before, entry = contents(run), CacheEntry(STORE / "cache/yahoo", "AAA")
    sizes = [path.stat().st_size for path in STORE.glob("cache/yahoo/*.parquet")]
    assert cli("cache", "--json").json()["caches"]["yahoo"]["bytes"] == sum(sizes)
    assert cli("cache").out.splitlines()[-1].split()[:2] == ["trials", "3"]
    assert entries(cli, "prune", "--dry-run") == entries(cli) == {"yahoo": 2, "trials": 3}
    age(entry.path, days=31)
    with entry.locked():
        assert "is kept" in cli("cache", "prune", "--older-than", 30).err
    assert entries(cli, "prune", "--older-than", 30) == {"yahoo": 1, "trials": 0}
    assert entries(cli, "prune", "trials") == {"trials": 3}
    assert entries(cli, "prune") == {"yahoo": 1, "trials": 0}
    assert (entries(cli), contents(run)) == ({"yahoo": 0, "trials": 0}, before)
    assert cli("cache", "prune", "--older-than=-1").code == 2


def test_pruning_follows_no_link_into_a_run_and_spares_other_files(cli, run):
    (run / ("a" * 64)).write_text("named as a trial is")
    (STORE / "cache/trials-v2").symlink_to(run)
    (link := STORE / "cache/trials-v1" / ("b" * 64)).symlink_to(run / "manifest.json")
    (notes := STORE / "cache/yahoo/notes.parquet").write_text("mine")
    before = contents(run)
    assert entries(cli, "prune") == {"yahoo": 2, "trials": 3}
    assert (contents(run), link.exists(), notes.exists()) == (before, True, True)


def test_a_store_that_does_not_exist_has_empty_caches_and_is_not_made(cli):
    assert entries(cli, "prune") == {"yahoo": 0, "trials": 0}
    assert not STORE.exists()


def test_only_the_drafts_of_dead_processes_are_cleared(run):
    store, dead = Store(STORE), leave_draft(STORE)
    # Version 0.1.0 takes no lock, so only their age tells these two apart.
    for name, days in ((".partial-old", 1), (".partial-new", 0)):
        (STORE / name / "run").mkdir(parents=True)
        age(STORE / name, days)
    (STORE / ".partial-link").symlink_to(run)
    age(run, days=1)

    def write_while_clearing(folder):
        age(folder.parent, days=1)
        assert set(store.clear_drafts()) == {dead, STORE / ".partial-old"}
        (folder / "manifest.json").write_bytes((run / "manifest.json").read_bytes())

    alive = store.add("alive", write_while_clearing)
    assert {path.name for path in STORE.glob(".partial-*")} == {".partial-new", ".partial-link"}
    assert contents(alive.folder)["manifest.json"] == contents(run)["manifest.json"]
