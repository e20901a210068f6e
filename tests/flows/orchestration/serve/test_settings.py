"""Schedules as Prefect reads them, and what is said of a server or a scheduler before any run."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from prefect.settings import PREFECT_API_URL, temporary_settings

from drcore import InputError
from flows.orchestration import server
from flows.orchestration.serve.schedules import next_slots
from flows.pipelines.sweep.cluster import exposure_warnings
from flows.study import Live, Sweep
from flows.support.errors import ServiceError


def test_a_schedule_that_prefect_knows_is_accepted_and_read_in_its_zone():
    for cron in ("@daily", "30 18 * * L5"):
        assert Live(cron=cron).cron == cron
    for slot in next_slots("30 18 * * L5", "Asia/Tokyo", 12):
        assert (f"{slot:%a %H:%M %z}", slot.day > 21) == ("Fri 18:30 +0900", True)


@pytest.mark.parametrize("cron", ["0 18 LW * *", "0 18 * * 5L", "0 18 31 2 *"])
def test_a_schedule_that_prefect_cannot_run_loads_and_is_refused_for_serving(cron):
    assert Live(cron=cron).cron == cron
    with pytest.raises(InputError, match="Prefect finds no time to run"):
        next_slots(cron, "UTC", 1)


@pytest.mark.parametrize(
    ("address", "is_exposed"),
    [
        ("local", False),
        ("tcp://127.0.0.1:8786", False),
        ("tcp://LocalHost:8786", False),
        ("tcp://[::1]:8786", False),
        ("tls://scheduler.example:8786", False),
        ("tcp://scheduler.example:8786", True),
        ("tcp://127.0.0.1.example:8786", True),
        ("tcp://192.0.2.1:8786", True),
    ],
)
def test_a_scheduler_that_is_reached_in_clear_gets_a_warning(address, is_exposed):
    warnings = exposure_warnings(Sweep(grid={"level": [0.9]}, dask=address))
    assert ["PREFECT_API_KEY" in warning for warning in warnings] == [True] * is_exposed


def test_the_advice_to_unset_an_address_names_every_place_that_has_one(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    Path("profiles.toml").write_text('active = "a"\nprofiles.a.PREFECT_API_URL = "URL"')
    in_profile = "run `prefect config unset PREFECT_API_URL`"
    assert server.how_to_unset() == in_profile
    monkeypatch.setenv("PREFECT_API_URL", "URL")
    assert server.how_to_unset() == f"unset PREFECT_API_URL and {in_profile}"


class LockedServer(BaseHTTPRequestHandler):
    """As Prefect's with a password: only the health check is open."""

    def do_GET(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.send_response(200 if self.path == "/api/health" else 401)
        self.end_headers()

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


def test_a_server_that_wants_a_password_gets_a_plain_message(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), LockedServer) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.05], daemon=True).start()
        url = f"http://127.0.0.1:{listener.server_port}/api"
        monkeypatch.setenv("PREFECT_API_URL", url)
        try:
            with (
                temporary_settings({PREFECT_API_URL: url}),
                pytest.raises(ServiceError, match=r"PREFECT_API_AUTH_STRING.*PREFECT_API_KEY"),
            ):
                server.connect()
        finally:
            listener.shutdown()
