"""The installed commands in processes of their own, and a webhook for them to call."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import psutil

SCRIPTS = Path(sys.executable).parent
PATIENCE_SECONDS = 240  # for a busy machine; nothing waits this long unless it is broken


def wait_for(find):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := find()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.2)
    return found


def free_port():
    """A port that is free, as is the next."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as first, suppress(OSError, OverflowError):
            port = first.getsockname()[1]
            socket.create_server(("127.0.0.1", port + 1)).close()
            return port


def leave_draft(store):
    """What a process leaves in the store when it is killed while it writes a run."""
    before = set(store.glob(".partial-*"))
    code = (
        "import os, pathlib, sys; from flows.store import Store\n"
        "Store(pathlib.Path(sys.argv[1])).add('killed', lambda folder: os._exit(9))"
    )
    subprocess.run([sys.executable, "-P", "-c", code, store], check=False)
    [draft] = set(store.glob(".partial-*")) - before
    return draft


class Background:
    """A command that runs until it is stopped, as if in a terminal of its own."""

    def __init__(self, command, folder, log, environment):
        self._log = log
        with log.open("w") as output:
            self.process = psutil.Popen(
                [SCRIPTS / command[0], *map(str, command[1:])],
                cwd=folder,
                env=os.environ | environment,
                stdout=output,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )

    def output(self):
        return self._log.read_text()

    def wait_to_print(self, text):
        wait_for(lambda: text in self.output() or self.process.poll() is not None)
        assert text in self.output(), self.output()

    def stop(self, number):
        """Send a signal, and return the exit code and the processes left behind."""
        family = self.process.children(recursive=True)
        (os.killpg if number == signal.SIGINT else os.kill)(self.process.pid, number)  # as Ctrl-C
        code = self.process.wait(PATIENCE_SECONDS)
        _, left = psutil.wait_procs(family, timeout=2)
        return code, [process for process in left if process.status() != psutil.STATUS_ZOMBIE]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.process.poll() is None:
            for process in (*self.process.children(recursive=True), self.process):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self.process.wait()


@contextmanager
def webhook(status=200):
    """Yield a notification block, and the list of the messages that reach its address."""
    from prefect.blocks.notifications import CustomWebhookNotificationBlock

    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(status)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.05], daemon=True).start()
        block = CustomWebhookNotificationBlock(
            name="desk",
            url=f"http://127.0.0.1:{listener.server_port}/secret-token",
            json_data={"subject": "{{subject}}", "body": "{{body}}"},
        )
        try:
            yield block, messages
        finally:
            listener.shutdown()
