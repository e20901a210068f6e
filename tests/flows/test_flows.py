"""The flows on a real Prefect server."""

import socket
import time
from pathlib import Path

import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter

from drcore import InputError
from flows import server, tasks
from flows.backtest import backtest
from flows.fetch import fetch

FROM_YAHOO = {'"file"\npath = "prices.csv"': '"yahoo"\ntickers = ["AAA"]'}


@pytest.fixture
def client(prefect_server):
    with get_client(sync_client=True) as client:
        yield client


def finished_tasks(client, state, count):
    """A flow run's task runs, which reach the server a moment after the flow has returned."""
    of_run = FlowRunFilter(id={"any_": [state.state_details.flow_run_id]})
    for _ in range(600):
        runs = client.read_task_runs(flow_run_filter=of_run)
        if sum(run.state.is_final() for run in runs) >= count:
            break
        time.sleep(0.1)
    return runs


def artifact(client, key):
    found = client.read_artifacts(artifact_filter=ArtifactFilter(key={"any_": [key]}))
    return max(found, key=lambda artifact: artifact.created).data


@pytest.mark.parametrize("threads", [1, 3])
def test_the_flow_has_named_tasks_a_summary_and_the_direct_runs_results(
    client, write_study, cli, monkeypatch, threads
):
    monkeypatch.setattr("flows.steps.threads_for", lambda *shape: threads)
    study = write_study({'"small"': '"Named | Tasks"'})
    state = backtest(study, return_state=True)
    run = state.result()
    direct = cli("backtest", study, "--no-prefect", "--json").json()
    assert run.manifest["metrics"] == direct["metrics"]
    assert {task.name for task in finished_tasks(client, state, 7)} == {
        "load file data",
        *(f"backtest {name}" for name in direct["metrics"]),
        "save run and report",
    }
    summary = artifact(client, "backtest-named-tasks")
    assert summary.startswith(r"# Named \| Tasks")
    assert f"| min-cvar | {direct['metrics']['min-cvar']['cagr']:.2%} |" in summary


def test_an_outage_is_retried_by_prefect(client, write_study, yahoo, prices, monkeypatch):
    monkeypatch.setattr(tasks.load_data, "retry_delay_seconds", 0)
    yahoo.add("AAA", prices["AAA"])
    yahoo.fail("AAA", 429, times=6)  # outlasts the source's own three tries
    state = fetch(write_study(FROM_YAHOO | {"small": "outage"}), return_state=True)
    assert len(state.result().table) == 160
    assert [task.run_count for task in finished_tasks(client, state, 1)] == [2]
    assert "2021-08-13" in artifact(client, "fetch-outage")


def test_bad_input_fails_the_flow_at_once_with_our_message(client, write_study, yahoo):
    state = backtest(write_study(FROM_YAHOO), return_state=True)
    with pytest.raises(InputError):
        state.result()
    assert "Yahoo does not know 'AAA'" in state.message
    assert [task.run_count for task in finished_tasks(client, state, 1)] == [1]


def test_a_command_uses_the_configured_server_and_prints_no_traceback(
    client, prefect_server, write_study, installed_cli
):
    study = write_study({"prices.csv": "absent.csv"}).rename("configured.toml")
    code, out, err = installed_cli("backtest", study, PREFECT_API_URL=prefect_server)
    assert (code, out) == (2, "")
    assert err.count("absent.csv") == 1
    assert "Traceback" not in err
    named = FlowRunFilter(name={"any_": ["backtest configured"]})
    assert [run.state_name for run in client.read_flow_runs(flow_run_filter=named)] == ["Failed"]


def test_a_server_that_is_down_gets_a_plain_message(write_study, installed_cli):
    with socket.socket() as silent:  # holds a port, and accepts nobody
        silent.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/api"
        code, _, err = installed_cli("fetch", write_study(), PREFECT_API_URL=url)
    assert code == 1
    assert "--no-prefect" in err
    assert "Traceback" not in err


def test_the_demo_runs_on_an_embedded_server_beside_the_users_own_flows(installed_cli, tmp_path):
    Path("flows").mkdir()
    Path("flows/__init__.py").write_text("raise RuntimeError('the wrong package')")
    code, out, err = installed_cli("demo", PREFECT_HOME=str(tmp_path / "prefect"))
    assert code == 0, err
    assert (tmp_path / "prefect" / "prefect.db").exists()
    assert "Traceback" not in err
    assert "survivors" in err
    rows = {line.split()[0] for line in out.splitlines() if line.endswith("%")}
    assert rows == {"loss-averse", "min-cvar", "mean-variance", "min-variance", "equal-weight"}
    assert Path(out.split("Report: ")[1].strip()).is_file()


@pytest.mark.parametrize(
    ("file", "text", "configured"),
    [
        (".env", "PREFECT_API_URL='URL'", True),
        (".env", "# PREFECT_API_URL=URL", False),
        ("prefect.toml", 'api.url = "URL"', True),
        ("pyproject.toml", 'tool.prefect.api.url = "URL"', True),
        ("profiles.toml", 'active = "a"\nprofiles.a.PREFECT_API_URL = "URL"', True),
        ("profiles.toml", 'active = "b"\nprofiles.a.PREFECT_API_URL = "URL"', False),
    ],
)
def test_a_server_is_found_where_prefect_looks(tmp_path, monkeypatch, file, text, configured):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    Path(file).write_text(text)
    assert server.is_configured() is configured
