"""What `drcore serve` settles before it starts anything."""

import shutil
import socket

import pytest

from flows.orchestration.serve.studies import load_studies
from tests.flows.orchestration.serve.running import free_port


@pytest.mark.parametrize("offset", [0, 1], ids=["server", "reports"])
def test_a_busy_port_gets_one_message(cli, write_study, offset):
    port = free_port()
    with socket.create_server(("127.0.0.1", port + offset)):
        code, out, err = cli("serve", write_study(), "--port", port)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"error: Port {port + offset} is in use. Choose another with --port")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Name the studies"),
        (["absent.toml"], "no such study file"),
        (["study.toml", "copy.toml"], "would both be served as 'small'"),
        (["study.toml", "--port", "65535"], "--port: expected a number from 1 to 65534"),
        (["study.toml", "--store", "prices.csv"], "not a folder"),
    ],
)
def test_bad_arguments_are_refused(cli, write_study, arguments, message):
    shutil.copy(write_study(), "copy.toml")
    code, _, err = cli("serve", *arguments)
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("cash = 100", "live.strategy: a rebalance needs"),
        ('strategy = "min-cvar"', "live.cash: a paper account opens"),
        ('strategy = "min-cvar"\ncash = 100\nexchange = "XLOND"', "Did you mean 'XLON'?"),
    ],
)
def test_a_schedule_that_could_never_run_is_refused(cli, write_study, keys, message):
    study = write_study({"[constraints]": f'[live]\ncron = "30 18 * * *"\n{keys}\n[constraints]'})
    code, _, err = cli("serve", study, "--port", free_port())
    assert (code, message in err) == (2, True)


@pytest.mark.parametrize(
    ("name", "served"),
    [
        ("Ann's fund v1.2", "Ann's fund v1.2"),
        ("S&P 60/40", "s-p-60-40"),
        ("fund #2", "fund-2"),
        ("fund.py", "fund-py"),
        ("..", "study"),
    ],
)
def test_a_name_that_prefect_cannot_use_gives_way_to_its_slug(write_study, name, served):
    assert load_studies([write_study({"small": name})])[0].name == served
