"""The reports over HTTP, since the Prefect UI cannot link to a file."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from flows.orchestration.serve.addresses import LOOPBACK, hosts, unusable_port
from flows.store import Store
from flows.store.index import index_page
from flows.store.run import MANIFEST

_FILE_OF_A_RUN = re.compile(r"/(\w[\w .-]*)/(report\.html|orders\.csv)")
_TYPES = {".html": "text/html", ".csv": "text/csv"}


@contextmanager
def serve_reports(store: Path, port: int) -> Iterator[str]:
    """Serve the store's reports while the block runs, and yield their address."""
    try:
        listener = ThreadingHTTPServer((LOOPBACK, port), partial(_Handler, store.resolve()))
    except OSError as error:
        raise unusable_port(port, error) from None
    with listener:
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield f"http://{LOOPBACK}:{listener.server_port}"
        finally:
            listener.shutdown()


def _offered(store: Path, path: str) -> tuple[bytes, str] | None:
    """What the address stands for, and its type."""
    if path in ("/", "/index.html"):
        return index_page(Store(store)).encode(), _TYPES[".html"]
    match = _FILE_OF_A_RUN.fullmatch(path)
    if not match or not (store / match[1] / MANIFEST).is_file():
        return None
    file = store / match[1] / match[2]
    if not file.is_file() or file.resolve() != file:  # a link may lead anywhere
        return None
    return file.read_bytes(), _TYPES[file.suffix]


class _Handler(BaseHTTPRequestHandler):
    def __init__(self, store: Path, *arguments: Any) -> None:
        self._store = store
        with suppress(ConnectionError):  # the reader closed the tab
            super().__init__(*arguments)

    def do_GET(self) -> None:
        # A web page can point a name of its own at this machine, but not hide that name.
        if self.headers.get("Host", "").lower() not in hosts(self.connection.getsockname()[1]):
            self._reply(HTTPStatus.FORBIDDEN, b"Use the address that `drcore serve` printed.")
            return
        try:
            found = _offered(self._store, unquote(self.path.partition("?")[0]))
        except OSError:
            found = None
        if found:
            self._reply(HTTPStatus.OK, *found)
        else:
            self._reply(HTTPStatus.NOT_FOUND, b"No report here. `drcore runs` lists the runs.")

    do_HEAD = do_GET

    def _reply(self, status: HTTPStatus, body: bytes, kind: str = "text/plain") -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-cache")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def log_message(self, format: str, *arguments: Any) -> None:
        """The terminal is for the runs."""
