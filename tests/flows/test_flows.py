"""The flows on a real Prefect server."""

import datetime as dt
import socket
import threading
import time
from pathlib import Path

import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter

from drcore import InputError
from drcore.interruption import stop_if_asked, stop_signal
from flows.backtest import backtest
from flows.fetch import fetch
from flows.orchestration import server, tasks
from flows.rebalance import rebalance
from flows.study import load_study
from tests.flows.orchestration.serve.running import webhook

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
        if sum(run.state.is_final() for run in runs if run.state) >= count:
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
    monkeypatch.setattr("flows.pipelines.backtest.steps.threads_for", lambda *shape: threads)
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


def test_strategies_that_are_stopped_end_as_cancelled_without_a_traceback(
    client, write_study, monkeypatch, caplog
):
    def fail_or_wait(returns, strategies, *_, **__):
        both_run.wait(60)
        if "loss-averse" in strategies:
            raise InputError("The first strategy fails.")
        stop_signal.get().wait(60)
        stop_if_asked()

    both_run = threading.Barrier(2)
    monkeypatch.setattr("flows.pipelines.backtest.steps.threads_for", lambda *shape: 2)
    monkeypatch.setattr("flows.pipelines.backtest.steps.run_backtest", fail_or_wait)
    state = backtest(write_study({"cost_bps = 5": "baselines = []"}), return_state=True)
    ends = {task.name: task.state_name for task in finished_tasks(client, state, 3)}
    assert (ends["backtest loss-averse"], ends["backtest min-cvar"]) == ("Failed", "Cancelled")
    assert "The first strategy fails." in state.message
    assert "Traceback" not in caplog.text


def test_flat_parameters_override_the_study_and_name_the_run(client, write_study):
    given = {"window": 30, "rebalance": 10, "cost_bps": 0, "lag": 0, "start": "2021-04-01"}
    study = write_study({"small": "S&P {60/40}"})
    state = backtest(study, **given, end=dt.date(2021, 7, 1), return_state=True)
    manifest = state.result().manifest
    assert given.items() <= manifest["study"]["backtest"].items()
    assert manifest["backtest"]["end"] == "2021-07-01"
    assert client.read_flow_run(state.state_details.flow_run_id).name == (
        "backtest S&P {60/40} window=30 rebalance=10 cost_bps=0.0 lag=0 "
        "start=2021-04-01 end=2021-07-01"
    )


def test_changed_settings_are_checked_and_leave_the_study_as_it_was(write_study):
    study = load_study(write_study({"min-cvar": '"cvar.95"'}))
    changed = study.with_settings({"backtest.window": 504, "strategies.cvar.95.level": 0.9})
    assert (changed.backtest.window, changed.backtest.cost_bps) == (504, 5)
    assert changed.strategies["cvar.95"].model.level == 0.9
    assert changed.data == study.data
    assert study.with_settings({}).backtest.window == 60
    with pytest.raises(InputError, match=r"backtest\.window: expected a positive number"):
        study.with_settings({"backtest.window": 0})
    with pytest.raises(InputError, match="name is a value, not a table"):
        study.with_settings({"name.first": "a"})


def test_a_failed_notification_neither_fails_nor_hides_a_run(client, write_study, caplog):
    live = '[live]\nstrategy = "min-cvar"\ncash = 1e5\nnotify = "custom-webhook/down"\n'
    study = write_study({"[constraints]": f"{live}[constraints]"})
    with webhook(status=500) as (block, messages):
        block.save("down")
        assert (rebalance(study).folder / "orders.csv").is_file()
        assert "backtest.lag: expected" in backtest(study, lag=-1, return_state=True).message
    subjects = [message["subject"] for message in messages]
    assert subjects == ["small: orders ready", "study.toml: backtest failed"]
    assert "Warning: The data ends on 2021-08-13" in messages[0]["body"]
    warnings = [line for line in caplog.messages if line.startswith("No notification was sent")]
    assert len(warnings) == 2
    assert "secret-token" not in "".join(warnings)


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
    study = write_study({"prices.csv": "absent.csv", "small": "configured"})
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
    assert rows == {
        "stable-cvar",
        "matched",
        "loss-averse",
        "min-cvar",
        "mean-variance",
        "min-variance",
        "equal-weight",
    }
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
