"""Sweeps on a real Dask cluster of two processes, directly and as a Prefect flow."""

import logging
import os
import signal
import socket
import sys
import time

import dask
import distributed
import pandas as pd
import psutil
import pytest
from prefect import get_client
from prefect.client.schemas.filters import ArtifactFilter, FlowRunFilter

from flows.pipelines.runner import DIRECT
from flows.pipelines.sweep import cluster as dask_runner
from flows.study import Sweep
from flows.sweep import sweep as sweep_flow

# Twelve trials make six batches of two. The four with the lowest cap are infeasible.
GRID = "constraints.upper = [0.2, 0.5, 0.6]\nloss_slope = [1.5, 3]\nbacktest.window = [30, 60]"


def scheduler(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
        silence_logs=logging.CRITICAL,
    )


@pytest.fixture(scope="module")
def cluster():
    """It stands for a cluster of `dask worker` processes, which restart however long it takes."""
    with (
        dask.config.set(dask_runner.DASK_CONFIG),
        scheduler(2) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def on(write_sweep):
    def write(address, more=""):
        return write_sweep(GRID, f'strategy = "loss-averse"\ndask = "{address}"\n{more}')

    return write


@pytest.fixture
def threaded(write_sweep, sweep):
    return sweep(write_sweep(GRID, 'strategy = "loss-averse"\nworkers = 2'), "threaded")


def assert_same(run, threaded):
    for table in ("returns", "risk_free", "trials"):
        pd.testing.assert_frame_equal(run.table(table), threaded.table(table), check_exact=True)
    for key in ("sweep", "metrics", "warnings"):
        assert run.manifest[key] == threaded.manifest[key]
    assert run.manifest["sweep"]["failed"] == 4


def worker_ids(client):
    client.wait_for_workers(2, timeout=120)
    return set(client.run(os.getpid).values())


def test_two_workers_equal_threads_and_open_none_of_the_sweeps_files(
    cluster, on, sweep, threaded, tmp_path
):
    folder = str(tmp_path)

    def watch(dask_worker):
        dask_worker.opened = opened = []
        sys.addaudithook(lambda event, details: event == "open" and opened.append(str(details[0])))

    cluster.run(watch)
    assert_same(sweep(on(cluster.scheduler.address)), threaded)
    opened = cluster.run(lambda dask_worker: [p for p in dask_worker.opened if folder in p])
    assert list(opened.values()) == [[], []]
    assert all(cluster.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_users_function_travels_to_the_workers_with_its_neighbours(
    cluster, write_sweep, sweep, tmp_path
):
    (tmp_path / "mix.py").write_text("def of(share): return {'AAA': share, 'ON': 1 - share}")
    (tmp_path / "rules.py").write_text("import mix\ndef f(past, held, share): return mix.of(share)")
    edits = {'"cvar"': '"python"\nfunction = "rules.py:f"'}
    grid, keys = "parameters.share = [0.4, 0.5]", 'strategy = "min-cvar"'
    here = sweep(write_sweep(grid, keys, edits), "threaded")
    there = sweep(write_sweep(grid, f'{keys}\ndask = "{cluster.scheduler.address}"', edits))
    assert there.table("returns").shape[1] == 2
    pd.testing.assert_frame_equal(there.table("returns"), here.table("returns"), check_exact=True)


def doom_a_worker(client):
    def die_at_the_second_trial():
        from flows.pipelines.sweep import job

        turns = iter([job.run_job, lambda _: os.kill(os.getpid(), signal.SIGKILL)])
        job.run_job = lambda each: next(turns)(each)
        return os.getpid()

    client.wait_for_workers(2, timeout=120)
    (doomed,) = client.run(die_at_the_second_trial, workers=[min(client.nthreads())]).values()
    return doomed


def test_a_sweep_survives_a_worker_killed_in_mid_batch(cluster, on, sweep, threaded):
    doomed = doom_a_worker(cluster)
    assert_same(sweep(on(cluster.scheduler.address)), threaded)
    assert doomed not in worker_ids(cluster)


def test_a_trial_that_kills_its_workers_fails_alone(cluster, on, sweep, threaded, monkeypatch):
    """It comes early, so sound trials are waiting at the worker that it kills."""

    def deadly(batch):
        from flows.pipelines.sweep.job import run_batch

        for job in batch.jobs:
            strategy = job.strategies["loss-averse"]
            point = strategy.constraints.upper, strategy.model.loss_slope, job.rules.window
            if point == (0.5, 1.5, 30):
                os.kill(os.getpid(), signal.SIGKILL)
        return run_batch(batch)

    monkeypatch.setattr(dask_runner, "run_batch", deadly)
    monkeypatch.setattr(cluster.cluster.scheduler, "allowed_failures", 0)
    run = sweep(on(cluster.scheduler.address))
    assert "Every Dask worker that ran this trial died" in run.table("trials")["error"].iloc[4]
    pd.testing.assert_frame_equal(run.table("returns"), threaded.table("returns").iloc[:, 1:])


def test_a_local_worker_that_is_slow_to_restart_is_not_dropped(tmp_path, monkeypatch):
    def die_once(batch):
        if not (mark := tmp_path / "died").exists():
            mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return ["finished"]

    outcomes = {}
    monkeypatch.setattr(dask_runner, "run_batch", die_once)
    with dask.config.set({"distributed.deploy.lost-worker-timeout": "1 ms"}):
        settings = Sweep(dask="local", workers=1, grid={"loss_slope": [2]})
        dask_runner.on_dask(["trial"], settings, outcomes.__setitem__, DIRECT)
    assert outcomes == {"trial": "finished"}


def test_workers_with_another_version_are_refused(cluster, on, cli, monkeypatch):
    monkeypatch.setattr(dask_runner, "version", lambda package: "99.0")
    outcome = cli("sweep", on(cluster.scheduler.address), "--no-prefect")
    assert outcome.code == 2
    assert "and this is 99.0. Install the same version" in outcome.err


def test_workers_that_run_other_code_are_refused(cluster, on, cli, monkeypatch):
    monkeypatch.setattr(dask_runner, "OWN_CODE", "edited since the workers started")
    outcome = cli("sweep", on(cluster.scheduler.address), "--no-prefect")
    assert outcome.code == 2
    assert "restart its workers" in outcome.err


def completed_tasks(state, count):
    """Task runs reach the server a moment after the flow has returned."""
    of_run = FlowRunFilter(id={"any_": [state.state_details.flow_run_id]})
    with get_client(sync_client=True) as client:
        for _ in range(600):
            runs = client.read_task_runs(flow_run_filter=of_run)
            if len(names := {run.name for run in runs if run.state.is_completed()}) >= count:
                break
            time.sleep(0.1)
    return names


def test_the_flow_runs_each_batch_as_a_task_and_survives_a_killed_worker(
    prefect_server, cluster, on, threaded
):
    doomed = doom_a_worker(cluster)
    state = sweep_flow(on(cluster.scheduler.address), return_state=True)
    assert_same(state.result(), threaded)
    batches = {f"trials {first} to {first + 1}" for first in range(1, 12, 2)}
    assert completed_tasks(state, 8) == {"load file data", *batches, "save run and report"}
    assert doomed not in worker_ids(cluster)


def test_the_flow_runs_threads_as_one_task_and_publishes_the_trials(
    prefect_server, write_sweep, threaded
):
    state = sweep_flow(write_sweep(GRID), return_state=True)
    assert_same(state.result(), threaded)
    assert completed_tasks(state, 3) == {"load file data", "run trials", "save run and report"}
    with get_client(sync_client=True) as client:
        of_run = ArtifactFilter(flow_run_id={"any_": [state.state_details.flow_run_id]})
        (artifact,) = client.read_artifacts(artifact_filter=of_run)
    assert "12 trials of loss-averse (4 failed)" in artifact.data


def test_a_local_cluster_listens_on_loopback_and_leaves_no_process(
    on, sweep, threaded, monkeypatch
):
    def family():
        return {psutil.Process(), *psutil.Process().children(recursive=True)}

    def listeners():
        found = (each for process in family() - others for each in process.net_connections())
        return {each.laddr for each in found if each.status == psutil.CONN_LISTEN}

    def batch_size(jobs, workers):
        listening.update(listeners() - before)
        processes.update(p for p in family() - others if "spawn_main" in " ".join(p.cmdline()))
        return jobs // workers

    others = family() - {psutil.Process()}
    before, listening, processes = listeners(), set(), set()
    monkeypatch.setattr(dask_runner, "_batch_size", batch_size)
    assert_same(sweep(on("local", "workers = 1")), threaded)
    assert {address.ip for address in listening} == {"127.0.0.1"}
    assert [process.is_running() for process in processes] == [False]


def test_a_cluster_without_workers_is_not_waited_for_for_ever(on, cli, monkeypatch):
    monkeypatch.setattr(dask_runner, "WORKER_WAIT_SECONDS", 0.1)
    with scheduler(0) as empty:
        outcome = cli("sweep", on(empty.scheduler_address), "--no-prefect")
    assert outcome.code == 1
    assert "has had no worker" in outcome.err


def test_a_lost_scheduler_stops_the_sweep_with_a_clear_message(on, cli, monkeypatch):
    def close_then_wait(done, client):
        closing.close()
        return next_done(done, client)

    next_done = dask_runner._next_done
    monkeypatch.setattr(dask_runner, "_next_done", close_then_wait)
    monkeypatch.setattr(dask_runner, "CONNECT_SECONDS", 2)
    with scheduler(0) as closing:
        outcome = cli("sweep", on(closing.scheduler_address), "--no-prefect")
    assert outcome.code == 1
    assert "scheduler was lost. Finished trials are kept" in outcome.err


def test_a_scheduler_that_is_not_there_gets_a_clear_message(on, cli, monkeypatch):
    monkeypatch.setattr(dask_runner, "CONNECT_SECONDS", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        outcome = cli("sweep", on(f"tcp://127.0.0.1:{unused.getsockname()[1]}"), "--no-prefect")
    assert outcome.code == 1
    assert "sweep.dask: cannot connect to a scheduler" in outcome.err


def test_a_missing_extra_is_named(on, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    outcome = cli("sweep", on("local"), "--no-prefect")
    assert outcome.code == 2
    assert "pip install 'drcore[dask]'" in outcome.err
