"""The report server offers reports, and nothing else."""

from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from flows.orchestration import server
from flows.orchestration.serve.reports import serve_reports

FILES = (
    "outside/manifest.json",
    "outside/report.html",
    "runs/index.html",
    "runs/notes/report.html",
    "runs/.partial/manifest.json",
    "runs/.partial/report.html",
    "runs/linked-file/manifest.json",
    *(f"runs/a-run/{name}" for name in ("manifest.json", "report.html", "orders.csv")),
)


@pytest.fixture(scope="module")
def get(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reports")
    for name in FILES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    (folder / "runs/linked-run").symlink_to(folder / "outside")
    (folder / "runs/linked-file/report.html").symlink_to(folder / "outside/report.html")

    def get(path, **headers):
        connection = HTTPConnection(urlsplit(url).netloc)  # sends the path as it is written
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as reply:
            return reply.status, reply.read().decode()

    with serve_reports(folder / "runs", 0) as url:
        yield get


@pytest.mark.parametrize(
    ("path", "file"),
    [
        ("/a-run/report.html?from=chat", "a-run/report.html"),
        ("/a-run/orders.csv", "a-run/orders.csv"),
    ],
)
def test_reports_and_orders_are_served(get, path, file):
    assert get(path) == (200, f"runs/{file}")


@pytest.mark.parametrize("path", ["/", "/index.html"])
def test_the_list_of_runs_is_made_afresh_and_not_read_from_the_disk(get, path):
    status, page = get(path)
    assert status == 200
    assert "<h1>Runs</h1>" in page


@pytest.mark.parametrize(
    "path",
    [
        "/a-run/",
        "/a-run/manifest.json",
        "/notes/report.html",
        "/.partial/report.html",
        "/../outside/report.html",
        "/..%2Foutside/report.html",
        "/linked-run/report.html",
        "/linked-file/report.html",
        "/a-run%00/report.html",
        f"/{'a' * 300}/report.html",
    ],
)
def test_no_other_file_is_served(get, path):
    assert get(path)[0] == 404


def test_a_request_under_another_host_name_is_refused(get):
    assert get("/a-run/orders.csv", Host="example.test")[0] == 403


def test_a_report_has_an_address_only_while_its_store_is_served(tmp_path, monkeypatch):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path))
    report = tmp_path / "runs/a-run/report.html"
    with server.announce(server.Serving("API", "REPORTS", str(tmp_path / "runs"))):
        assert server.address_of(report) == "REPORTS/a-run/report.html"
        assert server.address_of(tmp_path / "other/a-run/report.html") is None
        [record] = server.own_folder().glob("*.json")
        left_by_a_kill = record.read_text()
    record.write_text(left_by_a_kill)
    assert server.address_of(report) is None
