import pytest

from flows.pipelines.sweep import job, steps
from flows.store import Run

GRID = "loss_slope = [1.5, 3]\nbacktest.window = [30, 60]"


@pytest.fixture
def write_sweep(write_study):
    """The small study with a grid over its loss-averse strategy, and `keys` under [sweep]."""

    def write(grid=GRID, keys='strategy = "loss-averse"', edits=None):
        path = write_study(edits)
        text = f"{path.read_text()}\n[sweep]\n{keys}\n[sweep.grid]\n{grid}\n"
        path.write_text(text, encoding="utf-8")
        return path

    return write


@pytest.fixture
def sweep(cli, tmp_path):
    """Run a sweep directly, and open what it stored."""

    def run(study, store="runs"):
        printed = cli("sweep", study, "--no-prefect", "--json", "--store", store).json()
        return Run.open(tmp_path / store / printed["run"])

    return run


@pytest.fixture
def started(monkeypatch):
    """The jobs that threads have run."""
    jobs = []
    monkeypatch.setattr(steps, "run_job", lambda each: jobs.append(each) or job.run_job(each))
    return jobs
