"""`drcore serve` and `prefect.yaml` as a user runs them, on one server. The last test stops it."""

import datetime as dt
import json
import os
import re
import shutil
import signal
import subprocess
from base64 import b64decode
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import httpx
import numpy as np
import pandas as pd
import pytest
from prefect.client.base import PrefectHttpxSyncClient
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.pipelines import rebalance as live
from flows.pipelines.rebalance.steps import journal_of
from tests.flows.conftest import STUDY
from tests.flows.installation import ROOT, install, write_files
from tests.flows.orchestration.serve.running import (
    PATIENCE_SECONDS,
    SCRIPTS,
    Background,
    free_port,
    leave_draft,
    wait_for,
    webhook,
)

LIVE = '\n[live]\nstrategy = "min-cvar"\ncash = 100_000\ntimezone = "UTC"\n'
STUDIES = {
    "small.toml": STUDY + LIVE + 'notify = "custom-webhook/desk"',
    "timed.toml": STUDY.replace('"small"', '"60/40"').replace("cost_bps = 5", 'rebalance = "daily"')
    + LIVE.replace("UTC", "Asia/Tokyo")
    + 'cron = "* * * * *"',
}
OWN_FLOW = """
from prefect import flow

@flow
def etl():
    from flows.data import ROWS
"""


class Desk:
    """A folder of studies, and the `drcore serve` that was started in it."""

    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.api = f"http://127.0.0.1:{self.port}/api"
        self.home = {"PREFECT_HOME": str(folder / "prefect")}
        self.connected = self.home | {"PREFECT_API_URL": self.api}
        # Prefect's own client, which asks again while the database is busy.
        self._http = PrefectHttpxSyncClient(base_url=self.api, timeout=PATIENCE_SECONDS)

    def start(self, *command, folder=None, environment=None):
        folder = folder or self.folder
        return Background(command, folder, folder / "log.txt", environment or self.connected)

    def prefect(self, *arguments, scripts=SCRIPTS):
        return subprocess.run(
            [scripts / "prefect", *arguments],
            env=os.environ | self.connected,
            capture_output=True,
            text=True,
            timeout=PATIENCE_SECONDS,
        )

    def get(self, path):
        return self._http.get(path).json()

    def post(self, path, **body):
        return self._http.post(path, json=body).json()

    def patch(self, path, **body):
        self._http.patch(path, json=body)

    def submit(self, deployment, **parameters):
        found = self.get(f"deployments/name/{deployment}")
        return self.post(f"deployments/{found['id']}/create_flow_run", parameters=parameters)["id"]

    def state(self, run):
        return self.get(f"flow_runs/{run}")["state"]

    def final_state(self, run):
        wait_for(lambda: self.get(f"flow_runs/{run}")["end_time"])
        return self.state(run)

    def runs(self, **filters):
        return self.post("flow_runs/filter", flow_runs=filters)

    def artifact(self, key):
        return self.get(f"artifacts/{key}/latest")["data"]


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("my desk"))
    # The scheduled study's date in an hour, in Tokyo. A later one would be refused as the future.
    today = (dt.datetime.now(dt.UTC) + dt.timedelta(hours=10)).date()
    dates = pd.date_range(end=today, periods=160, name="date")
    returns = np.random.default_rng(7).normal(0.0005, 0.01, (160, 3))
    desk.prices = pd.DataFrame(100 * np.cumprod(1 + returns, axis=0), dates, ["AAA", "NA", "ON"])
    desk.prices.to_csv(desk.folder / "prices.csv")
    for name, text in STUDIES.items():
        (desk.folder / name).write_text(text)
    (desk.folder / "flows").mkdir()
    (desk.folder / "flows/__init__.py").write_text("raise RuntimeError('the wrong package')")
    command = "drcore", "serve", *STUDIES, "--port", desk.port
    with desk.start(*command, environment=desk.home) as desk.serve, webhook() as (block, sent):
        desk.serve.wait_to_print("Ctrl-C")
        with temporary_settings({PREFECT_API_URL: desk.api}):
            block.save("desk")
        desk.messages = sent
        yield desk


def link(markdown, name):
    return re.search(rf"\[{name}\]\((.+?)\)", markdown)[1]


@contextmanager
def run_in_progress(desk, deployment):
    """A run that waits for its study to arrive through a pipe."""
    os.mkfifo(pipe := Path("pipe.toml").absolute())
    run = desk.submit(deployment, study=str(pipe))

    def open_once_read():
        with suppress(OSError):
            return os.open(pipe, os.O_WRONLY | os.O_NONBLOCK)

    writer = wait_for(open_once_read)
    pipe.unlink()
    yield run
    os.close(writer)


def test_each_study_gets_four_deployments_and_only_its_rebalance_a_schedule(desk):
    assert len(desk.post("deployments/filter")) == 8
    for flow in ("backtest", "fetch", "sweep"):
        assert desk.get(f"deployments/name/{flow}/60-40")["schedules"] == []
    rebalance = desk.get("deployments/name/rebalance/60-40")
    [schedule] = [entry["schedule"] for entry in rebalance["schedules"]]
    assert (schedule["cron"], schedule["timezone"]) == ("* * * * *", "Asia/Tokyo")
    assert re.search(r"in Asia/Tokyo\n  Next slots: \w{3} \d{4}-", desk.serve.output())
    assert rebalance["global_concurrency_limit"] is None


def test_serving_reports_a_missing_block_and_leaves_the_profile_alone(desk):
    assert "Prefect has no block 'custom-webhook/desk'" in desk.serve.output()
    assert not (desk.folder / "prefect/profiles.toml").exists()


def test_a_schedule_fires_by_itself(desk):
    deployment = desk.get("deployments/name/rebalance/60-40")["id"]
    runs = wait_for(lambda: desk.runs(deployment_id={"any_": [deployment]}))
    first = min(runs, key=lambda run: run["expected_start_time"])
    assert first["auto_scheduled"]
    assert desk.final_state(first["id"])["name"] == "Completed"
    assert len(pd.read_csv(link(desk.artifact("rebalance-60-40"), "orders.csv"))) >= 2
    desk.post(f"deployments/{deployment}/pause_deployment")  # its runs would slow the other tests


def test_the_printed_line_runs_a_backtest_with_overrides_a_chart_and_a_link(desk):
    [line] = [line for line in desk.serve.output().splitlines() if "deployment run" in line]
    done = subprocess.run(
        f"{line} -p window=40 -p rebalance=weekly",
        shell=True,
        env=os.environ | desk.home | {"PATH": os.defpath},
        capture_output=True,
        text=True,
        timeout=PATIENCE_SECONDS,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    [run] = desk.runs(name={"any_": ["backtest small window=40 rebalance=weekly"]})
    assert run["state_name"] == "Completed"
    summary = desk.artifact("backtest-small")
    assert "Rebalanced weekly on a window of 40 rows" in summary
    assert (
        "Rebalanced weekly on a window of 40 rows" in httpx.get(link(summary, "report.html")).text
    )
    chart = ElementTree.fromstring(b64decode(re.search(r"base64,(.+?)\)", summary)[1]))
    assert len(chart.findall("{*}polyline")) == 5


def test_a_rebalance_by_the_users_function_shows_links_and_sends_its_orders(desk):
    (desk.folder / "rules.py").write_text("def mix(window, holdings): return [0.5, 0.3, 0.2]")
    own = 'model = "python"\nfunction = "rules.py:mix"'
    (study := desk.folder / "own.toml").write_text(
        STUDIES["small.toml"].replace('model = "cvar"', own)
    )
    day = f"{desk.prices.index[-10]:%Y-%m-%d}"
    parameters = "-p", f"as_of={day}", "-p", f"study={study}"
    done = desk.prefect("deployment", "run", "rebalance/small", *parameters, "--watch")
    assert done.returncode == 0, done.stdout + done.stderr
    summary = desk.artifact("rebalance-small")
    orders = pd.read_csv(link(summary, "orders.csv"), keep_default_na=False)
    assert orders["price"].to_list() == pytest.approx(desk.prices.loc[day, orders["ticker"]], 1e-4)
    [message] = [sent for sent in desk.messages if sent["subject"] == "small: orders ready"]
    assert link(summary, "report.html") in message["body"]
    bought = (orders["quantity"] * orders["price"] / 100_000).set_axis(orders["ticker"])
    assert bought.to_dict() == pytest.approx({"AAA": 0.5, "NA": 0.3, "ON": 0.2}, abs=2e-3)
    for ticker in orders["ticker"]:
        assert f"| {ticker} |" in summary
        assert ticker in message["body"]


def test_a_bad_study_ends_failed_with_our_message_and_notifies(desk):
    Path("bad.toml").write_text(STUDIES["small.toml"].replace("[backtest]", "[backtest"))
    bad = desk.submit("backtest/small", study=str(Path("bad.toml").absolute()))
    without_table = desk.submit("sweep/60-40")
    for run, words in ((bad, "bad.toml: not valid TOML"), (without_table, "[sweep")):
        state = desk.final_state(run)
        assert state["name"] == "Failed"
        assert words in state["message"]
    [message] = wait_for(lambda: [sent for sent in desk.messages if "failed" in sent["subject"]])
    assert message["subject"] == "bad.toml: backtest failed"
    assert "bad.toml: not valid TOML" in message["body"]
    assert "Traceback" not in desk.serve.output()


def test_a_command_in_another_folder_runs_as_a_flow_while_serving(desk, installed_cli):
    code, _, err = installed_cli("fetch", desk.folder / "small.toml", **desk.home)
    assert code == 0, err
    assert [run["state_name"] for run in desk.runs(name={"any_": ["fetch small"]})] == ["Completed"]


def test_prefect_yaml_runs_on_a_process_worker_beside_the_users_own_flows(
    desk, tmp_path, tmp_path_factory
):
    scripts = install(tmp_path_factory.mktemp("venv"), "editable")  # shares the compiled solver
    own = "  - {name: own, entrypoint: flows.etl.etl, work_pool: {name: drcore}}\n"
    files = {
        "prefect.yaml": (ROOT / "prefect.yaml").read_text() + own,
        "config/demo.toml": STUDY,
        "flows/__init__.py": "",
        "flows/data.py": "ROWS = 3",
        "flows/etl.py": OWN_FLOW,
    }
    write_files(tmp_path, files)
    shutil.copy(desk.folder / "prices.csv", "config")
    command = scripts / "prefect", "worker", "start", "--pool", "drcore", "--type", "process"
    eager = desk.connected | {"PREFECT_WORKER_QUERY_SECONDS": "1", "PYTHONPATH": ""}
    with desk.start(*command, folder=tmp_path, environment=eager) as worker:
        wait_for(lambda: desk.post("work_pools/filter"))
        done = desk.prefect("--no-prompt", "deploy", "--all", scripts=scripts)
        assert done.returncode == 0, done.stdout + done.stderr
        for flow in ("fetch", "rebalance", "sweep"):
            assert desk.get(f"deployments/name/{flow}/demo")["work_pool_name"] == "drcore"
        assert desk.get("deployments/name/rebalance/demo")["global_concurrency_limit"] is None
        for run in (desk.submit("backtest/demo", cost_bps=12), desk.submit("etl/own")):
            assert desk.final_state(run)["name"] == "Completed", worker.output()
    [manifest] = tmp_path.glob("runs/*/manifest.json")
    assert json.loads(manifest.read_text())["study"]["backtest"]["cost_bps"] == 12


def test_on_a_configured_server_sigterm_cancels_the_run_and_pauses_the_deployments(desk, tmp_path):
    Path("guest.toml").write_text(STUDY.replace("small", "guest"))
    flow = desk.post("flows/", name="rebalance")["id"]
    desk.post("deployments/", flow_id=flow, name="guest", concurrency_limit=1)  # as 0.1.0 did
    with desk.start(
        "drcore", "serve", "guest.toml", "--port", free_port(), folder=tmp_path
    ) as guest:
        guest.wait_to_print("Ctrl-C")
        assert f"PREFECT_API_URL={desk.api} " in guest.output()
        with run_in_progress(desk, "rebalance/guest") as run:
            assert guest.stop(signal.SIGTERM) == (0, [])
    assert desk.state(run)["name"] == "Cancelled"
    rebalance = desk.get("deployments/name/rebalance/guest")
    assert rebalance["paused"]
    assert rebalance["global_concurrency_limit"] is None


def test_a_restart_clears_up_after_a_crash_and_spares_a_run_that_lives(desk, tmp_path):
    Path("crash.toml").write_text(STUDIES["small.toml"].replace("small", "crash"))
    desk.prices[:-5].to_csv("prices.csv")
    day = desk.prices.index[-10].date()
    command = "drcore", "serve", "crash.toml", "--port", free_port()
    study, store = live.prepare(Path("crash.toml"), Path("runs")), tmp_path / "runs"

    def start_and_block(name):
        """A running rebalance that waits for its account's lock."""
        file = Path(f"{name}.toml")
        file.write_text(STUDIES["small.toml"].replace("small", name))
        locks.enter_context(journal_of(live.prepare(file, store), store).locked())
        return desk.submit("rebalance/crash", study=str(file.absolute()), as_of=str(day))

    def process_of(run):
        children = first.process.children(recursive=True)
        return next((p for p in children if run in str(p.open_files())), None)

    with ExitStack() as locks, desk.start(*command, folder=tmp_path) as first:
        first.wait_to_print("Ctrl-C")
        deployment = f"deployments/{desk.get('deployments/name/rebalance/crash')['id']}"
        # A limit, as version 0.1.0 registered one, which the two runs fill.
        desk.patch(deployment, concurrency_limit=2)
        dead, alive = start_and_block("dead"), start_and_block("alive")
        victim, _ = (wait_for(lambda run=run: process_of(run)) for run in (dead, alive))
        first.process.kill()
        victim.kill()
        assert desk.get(deployment)["global_concurrency_limit"]["active_slots"] == 2
        live.run(study, store, as_of=day)  # orders that were stored, and not announced
        draft = leave_draft(store)

        with desk.start(*command, folder=tmp_path) as second:
            second.wait_to_print("Ctrl-C")
            assert (desk.state(dead)["name"], desk.state(alive)["name"]) == ("Crashed", "Running")
            assert "is marked as crashed" in second.output()
            assert not draft.exists()
            run = desk.submit("rebalance/crash", as_of=str(day))
            assert desk.final_state(run)["name"] == "Completed"
        locks.close()
        assert desk.final_state(alive)["name"] == "Completed"
    subjects = [sent["subject"] for sent in desk.messages if "crash" in sent["subject"]]
    assert subjects == ["dead.toml: rebalance crashed", "crash: orders ready"]


def test_ctrl_c_during_a_run_leaves_no_process_and_no_record(desk):
    with run_in_progress(desk, "backtest/small"):
        assert desk.serve.stop(signal.SIGINT) == (0, [])
    assert list(desk.folder.glob("prefect/drcore/serve-*")) == []
    with pytest.raises(httpx.ConnectError):
        httpx.get(f"{desk.api}/health")
