import re
import shutil
from pathlib import Path

import pytest

INDEX = Path("runs/index.html")
EVERY_KIND = """\
[live]
strategy = "min-cvar"
cash = 10_000

[sweep]
strategy = "min-cvar"
grid.level = [0.8, 0.9]
"""


@pytest.fixture
def runs(cli, write_study):
    """A run of each kind, oldest first."""
    study = write_study({'"small"': '"<i>small"', "[constraints]": f"{EVERY_KIND}[constraints]"})
    return [cli(kind, study, "--json").json() for kind in ("backtest", "rebalance", "sweep")]


def links():
    return re.findall('<a href="(.*?)"', INDEX.read_text(encoding="utf-8"))


def test_the_index_links_every_run_newest_first(runs):
    assert [(INDEX.parent / link).absolute() for link in links()] == [
        Path(run["report"]) for run in reversed(runs)
    ]
    page = INDEX.read_text(encoding="utf-8")
    assert "than its matched baseline" in page
    assert "<i>" not in page


def test_each_kind_of_report_is_rebuilt(cli, runs):
    for report in (Path(run["report"]) for run in runs):
        original = report.read_bytes()
        report.unlink()
        assert cli("report", report.parent).code == 0
        assert report.read_bytes() == original


def test_listing_the_runs_forgets_a_deleted_one_and_names_a_damaged_one(cli, runs):
    shutil.rmtree(runs[2]["path"])
    Path(runs[0]["path"], "comparisons.parquet").write_text("?")
    assert str(INDEX.absolute()) in cli("runs").out
    assert len(links()) == 2
    assert "This run is damaged" in INDEX.read_text(encoding="utf-8")


def test_an_index_of_the_users_own_is_left_alone(cli, write_study):
    INDEX.parent.mkdir()
    INDEX.write_text("my site")
    done = cli("backtest", write_study())
    assert (done.code, INDEX.read_text()) == (0, "my site")
    assert "not drcore's" in done.err
