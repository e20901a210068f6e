"""Names on a terminal that cannot show them."""

import io
import json
import sys
from pathlib import Path

import pytest

from flows.cli import main

MORE = """
[live]
strategy = "loss-averse"
cash = 1000
[sweep]
strategy = "loss-averse"
grid.loss_slope = [2]
"""


@pytest.fixture
def printed(monkeypatch):
    def run(encoding, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
            assert main([str(argument) for argument in arguments]) == 0
        return stream.buffer.getvalue()

    return run


@pytest.fixture
def study(write_study, prices):
    path = write_study({"small": "Zoë 日本"})
    path.write_text(path.read_text(encoding="utf-8") + MORE, encoding="utf-8")
    prices.rename(columns={prices.columns[0]: "トヨタ"}).to_csv("prices.csv")
    return path


@pytest.mark.parametrize(("encoding", "shown"), [("ascii", b"Zo? ??"), ("cp1252", b"Zo\xeb ??")])
def test_every_command_prints_its_result_with_stand_ins(printed, study, encoding, shown):
    for command in ("backtest", "rebalance", "sweep"):
        assert shown in printed(encoding, command, study, "--no-prefect")
    assert shown in printed(encoding, "runs")
    assert "トヨタ" in str(json.loads(printed(encoding, "fetch", study, "--no-prefect", "--json")))
    assert b"???" in printed(encoding, "fetch", study, "--no-prefect")
    assert b"Wrote ??" in printed(encoding, "init", Path("日本"))
    assert b"backtest" in printed(encoding, "--help")


def test_a_table_for_another_program_keeps_its_names(printed, study):
    assert "トヨタ" in printed("ascii", "fetch", study, "--no-prefect", "--csv", "-").decode()


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have no undecodable paths")
def test_a_store_may_lie_in_a_folder_that_the_locale_cannot_spell(printed, study):
    store = b"zo\xeb".decode("ascii", "surrogateescape")
    for command in ("backtest", "rebalance", "sweep"):
        assert b"zo\xeb/" in printed("ascii", command, study, "--no-prefect", "--store", store)
