"""Whether a command has a Prefect server to run on, and how it reaches one.

Prefect takes seconds to import, so only `connect` imports it.
"""

import json
import logging
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from http import HTTPStatus
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from filelock import FileLock, Timeout

from flows.support.atomic import write_atomically
from flows.support.errors import ServiceError
from flows.support.progress import track

_API_URL = "PREFECT_API_URL"
_RECORD_VERSION = 1
_REFUSALS = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN)


class Serving(NamedTuple):
    """What a running `drcore serve` tells the other commands and the flow runs of this user."""

    api_url: str
    reports_url: str
    store: str


@contextmanager
def announce(serving: Serving) -> Iterator[None]:
    """Keep a record of `serving` while the block runs. The user's Prefect profile stays as it is.

    A record counts only while its lock is held, so one that a killed process left misleads nobody.
    """
    record = own_folder() / f"serve-{os.getpid()}.json"
    record.parent.mkdir(parents=True, exist_ok=True)
    lock = record.with_suffix(".lock")
    try:
        with FileLock(lock):
            fields = {"format_version": _RECORD_VERSION, **serving._asdict()}
            write_atomically(record, json.dumps(fields).encode())
            yield
    finally:
        record.unlink(missing_ok=True)
        lock.unlink(missing_ok=True)


def now_serving() -> list[Serving]:
    found = []
    for record in sorted(own_folder().glob("serve-*.json")):
        if _is_live(record):
            fields = json.loads(read_if_there(record) or "{}")
            if fields.pop("format_version", None) == _RECORD_VERSION:
                found.append(Serving(**fields))
    return found


def own_folder() -> Path:
    """Beside Prefect's database, so that every working folder finds it."""
    return _home() / "drcore"


def address_of(file: Path) -> str | None:
    """Where a running `drcore serve` offers a file of a run, if one does."""
    for serving in now_serving():
        if file.resolve().parent.parent == Path(serving.store):
            return f"{serving.reports_url}/{quote(file.parent.name)}/{file.name}"
    return None


def is_configured() -> bool:
    """Whether Prefect would find a server's address, looking where it looks and in its order."""
    if _API_URL in os.environ:
        return bool(os.environ[_API_URL])
    return any(_settings_with_address().values())


def how_to_unset() -> str:
    """What to do so that no server is configured. The address may be in several places."""
    return " and ".join(step for step, is_set in _settings_with_address().items() if is_set)


def _settings_with_address() -> dict[str, object]:
    """For each place where Prefect looks: how to take the address out, and whether it is there."""
    return {
        f"unset {_API_URL}": os.environ.get(_API_URL),
        f"remove {_API_URL} from .env": _in_dotenv(Path(".env")),
        "remove api.url from prefect.toml": _from_toml(Path("prefect.toml"), "api", "url"),
        "remove tool.prefect.api.url from pyproject.toml": _from_toml(
            Path("pyproject.toml"), "tool", "prefect", "api", "url"
        ),
        f"run `prefect config unset {_API_URL}`": _from_profile(),
    }


def connect(otherwise: str = "pass --no-prefect") -> None:
    """Reach the configured server, or start an embedded one that ends with this process."""
    if not is_configured() and (serving := now_serving()):
        os.environ[_API_URL] = serving[0].api_url
    embedded = not is_configured()
    if embedded:
        os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "true")
        # Its background services log tracebacks when they are stopped in mid-step. A request that
        # fails still raises in the client.
        os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL")
    starting = "Starting a temporary Prefect server (10 to 30 s; --no-prefect skips it)"
    with track(starting if embedded else "Connecting to the Prefect server"):
        from prefect.logging.configuration import setup_logging

        setup_logging()
        for handler in logging.getLogger().handlers:
            if handler.name == "console":  # Prefect's own: a user's log file keeps everything
                handler.addFilter(_is_for_the_terminal)
        _probe(otherwise)


def _probe(otherwise: str) -> None:
    from httpx import HTTPError, HTTPStatusError
    from prefect import get_client

    client = get_client(sync_client=True)
    where = f"The Prefect server at {client.api_url}"
    try:
        with client:
            if fault := client.api_healthcheck():
                raise fault
            client.read_flows(limit=1)  # the health check alone needs no password
    except HTTPError as error:
        if isinstance(error, HTTPStatusError) and error.response.status_code in _REFUSALS:
            raise ServiceError(
                f"{where} refuses access. Set PREFECT_API_AUTH_STRING to its user:password, or "
                f"PREFECT_API_KEY for Prefect Cloud; or {otherwise}."
            ) from None
        raise ServiceError(
            f"{where} does not answer ({error}). Start it, or {otherwise}."
        ) from None


def _is_for_the_terminal(record: logging.LogRecord) -> bool:
    """A run's own log goes to the server; the command reports the outcome once, in its words."""
    of_a_run = record.name.startswith(("prefect.flow_runs", "prefect.task_runs"))
    return record.levelno >= logging.WARNING and not of_a_run


def _is_live(record: Path) -> bool:
    """Also deletes the record and the lock that a killed process left."""
    lock = record.with_suffix(".lock")
    try:
        with FileLock(lock, blocking=False):
            record.unlink(missing_ok=True)
    except Timeout:
        return True
    lock.unlink(missing_ok=True)
    return False


def _home() -> Path:
    return Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()


def _from_profile() -> Any:
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or _home() / "profiles.toml")
    profile = os.environ.get("PREFECT_PROFILE") or _from_toml(path, "active")
    return _from_toml(path, "profiles", str(profile), _API_URL)


def _from_toml(path: Path, *keys: str) -> Any:
    try:
        return reduce(lambda table, key: table[key], keys, tomllib.loads(read_if_there(path)))
    except (tomllib.TOMLDecodeError, KeyError, TypeError):
        return None


def _in_dotenv(path: Path) -> bool:
    assignment = rf"""^\s*(export\s+)?{_API_URL}[ \t]*=[ \t]*["']?\w"""
    return re.search(assignment, read_if_there(path), re.MULTILINE) is not None


def read_if_there(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
