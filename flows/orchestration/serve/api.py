"""A Prefect server of our own, in a process that cannot outlive this one."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from flows.orchestration import server
from flows.orchestration.serve.addresses import LOOPBACK, hosts, unusable_port
from flows.support.errors import ServiceError
from flows.support.progress import track

# A new database on a busy machine can take a minute.
START_SECONDS = 180
STOP_SECONDS = 15
_POLL_SECONDS = 0.2

# `prefect server start`, until its standard input closes: as it does when the parent is killed.
_SERVER = """
import os, runpy, signal, threading
def stop_with_parent():
    os.read(0, 1)
    signal.raise_signal(signal.SIGTERM)
threading.Thread(target=stop_with_parent, daemon=True).start()
runpy.run_module("prefect", run_name="__main__")
"""


@contextmanager
def start_server(port: int) -> Iterator[None]:
    """Run a server on the user's Prefect database, and make it the one that this process uses."""
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise unusable_port(port, error) from None
    os.environ["PREFECT_API_URL"] = f"http://{LOOPBACK}:{port}/api"
    log = server.own_folder() / f"server-{port}.log"
    process = _launch(port, log)
    try:
        with track("Starting a Prefect server (10 to 30 s)"):
            _wait_until_listening(process, port, log)
        yield
    finally:
        try:
            process.communicate(timeout=STOP_SECONDS)
        except subprocess.TimeoutExpired:
            pass
        finally:
            process.kill()
            process.wait()


def _launch(port: int, log: Path) -> "subprocess.Popen[bytes]":
    defaults = {
        # Prefect's own default lets any page in the user's browser read the API and start runs.
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": ",".join(f"http://{h}" for h in hosts(port)),
    }
    arguments = ["server", "start", "--host", LOOPBACK, "--port", str(port)]
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("wb") as output:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVER, *arguments],  # -P: no imports from this folder
            env=defaults | os.environ | {"PREFECT_CLI_PROMPT": "false"},  # it offers a new profile
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # it must outlast Ctrl-C, to record the cancelled runs
        )


def _wait_until_listening(process: "subprocess.Popen[bytes]", port: int, log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex((LOOPBACK, port)) == 0:
                return
        time.sleep(_POLL_SECONDS)
    raise ServiceError(f"The Prefect server did not start. Its log is {log}.")
