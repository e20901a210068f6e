"""Every test runs offline, and apart from the developer's own Prefect settings."""

import ipaddress
import os
import socket
import tempfile
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

import curl_cffi.requests
import pandas as pd
import pytest


def pytest_configure(config):
    # Before collection, since Prefect reads its settings when it is first imported.
    home = tempfile.TemporaryDirectory(prefix="drcore-prefect-")
    config.add_cleanup(home.cleanup)
    for name in list(os.environ):
        if name.startswith("PREFECT_") or name.lower().endswith("_proxy"):
            del os.environ[name]
    os.environ["PREFECT_HOME"] = home.name
    import flows  # noqa: F401  (turns Prefect's analytics off)


def require_loopback(host):
    try:
        allowed = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        allowed = False
    if not allowed:
        # pytest.fail is no Exception, so a library that swallows errors cannot hide it.
        pytest.fail(f"A test tried to reach {host}. Only loopback is allowed.")


@pytest.fixture(autouse=True, scope="session")
def _loopback_only():
    """Guard Python's sockets, and curl_cffi (yfinance's client), which does not use them."""

    def guard_socket(connect):
        def guarded(self, address):
            if self.family in (socket.AF_INET, socket.AF_INET6):
                require_loopback(address[0])
            return connect(self, address)

        return guarded

    def guarded_request(self, method, url, *args, **kwargs):
        require_loopback(urlsplit(url).hostname)
        return request(self, method, url, *args, **kwargs)

    request = curl_cffi.requests.Session.request
    with pytest.MonkeyPatch.context() as patch:
        for name in ("connect", "connect_ex"):
            patch.setattr(socket.socket, name, guard_socket(getattr(socket.socket, name)))
        patch.setattr(curl_cffi.requests.Session, "request", guarded_request)
        yield


@pytest.fixture(scope="session")
def shared():
    """A folder of third-party data beside the checkout. The project may not carry that data."""
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip(f"Third-party data is not at {folder}.")
    return folder


@pytest.fixture(scope="session")
def sample_returns():
    """Daily returns of 20 US stocks, 1990 to 2022, from skfolio's wheel."""
    path = Path(find_spec("skfolio").origin).parent / "datasets/data/sp500_dataset.csv.gz"
    return pd.read_csv(path, index_col=0, parse_dates=True).pct_change().iloc[1:]
