import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from flows.cli import main
from tests.flows.fake_yahoo import FakeYahoo

STUDY = """\
name = "small"

[data]
source = "file"
path = "prices.csv"

[backtest]
window = 60
cost_bps = 5

[constraints]
upper = 0.6

[strategies.loss-averse]
model = "kinked"
loss_slope = 2.25

[strategies.min-cvar]
model = "cvar"
"""


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def prices():
    returns = np.random.default_rng(7).normal(0.0005, 0.01, (160, 3))
    dates = pd.bdate_range("2021-01-04", periods=160, name="date")
    return pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, ["AAA", "NA", "ON"])


@pytest.fixture
def write_study(tmp_path, prices):
    """Write the small study beside its prices, with each key of `edits` replaced by its value."""
    prices.to_csv(tmp_path / "prices.csv")

    def write(edits=None):
        text = STUDY
        for old, new in (edits or {}).items():
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return write


@pytest.fixture
def cli(capsys):
    """Run a command in this process."""

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def installed_cli():
    """Run a command as a user does: the installed script, in a process of its own."""

    def run(*arguments, **environment):
        command = [Path(sys.executable).parent / "drcore", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
        return Outcome(done.returncode, done.stdout, done.stderr)

    return run


@pytest.fixture
def yahoo(monkeypatch, tmp_path_factory):
    import yfinance

    yfinance.set_tz_cache_location(str(tmp_path_factory.mktemp("yfinance")))
    # A new location alone leaves the open cache, and an earlier test's time zones, in use.
    monkeypatch.setattr("yfinance.cache._TzCacheManager._tz_cache", None)
    monkeypatch.setattr("flows.data.yahoo.client.BACKOFF_SECONDS", 0)
    with FakeYahoo() as server:
        server.intercept(monkeypatch)
        monkeypatch.setattr("flows.data.yahoo.history.now", server.now)
        yield server


@pytest.fixture(scope="session")
def prefect_server():
    """The address of a real Prefect server, shared because it is slow to start."""
    from prefect.settings import PREFECT_API_URL
    from prefect.testing.utilities import prefect_test_harness

    with prefect_test_harness(server_startup_timeout=180):  # a new database on a busy machine
        yield PREFECT_API_URL.value()
