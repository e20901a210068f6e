"""Whether a command has a Prefect server to run on, and how it reaches one.

Prefect takes seconds to import, so only `connect` imports it.
"""

import logging
import os
import re
import tomllib
from functools import reduce
from pathlib import Path
from typing import Any

from flows.errors import ServiceError
from flows.progress import track

_API_URL = "PREFECT_API_URL"


def is_configured() -> bool:
    """Whether Prefect would find a server's address, looking where it looks and in its order."""
    if _API_URL in os.environ:
        return bool(os.environ[_API_URL])
    return bool(
        _in_dotenv(Path(".env"))
        or _from_toml(Path("prefect.toml"), "api", "url")
        or _from_toml(Path("pyproject.toml"), "tool", "prefect", "api", "url")
        or _from_profile()
    )


def connect() -> None:
    """Reach the configured server, or start an embedded one that ends with this process."""
    embedded = not is_configured()
    if embedded:
        os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "true")
        # Its background services log tracebacks when they are stopped in mid-step. A request that
        # fails still raises in the client.
        os.environ.setdefault("PREFECT_SERVER_LOGGING_LEVEL", "CRITICAL")
    starting = "Starting a temporary Prefect server (10 to 30 s; --no-prefect skips it)"
    with track(starting if embedded else "Connecting to the Prefect server"):
        from prefect import get_client
        from prefect.logging.configuration import setup_logging

        setup_logging()
        for handler in logging.getLogger().handlers:
            handler.addFilter(_is_for_the_terminal)
        with get_client(sync_client=True) as client:
            if error := client.api_healthcheck():
                raise ServiceError(
                    f"The Prefect server at {client.api_url} does not answer ({error}). "
                    "Start it, or pass --no-prefect."
                )


def _is_for_the_terminal(record: logging.LogRecord) -> bool:
    """A run's own log goes to the server; the command reports the outcome once, in its words."""
    of_a_run = record.name.startswith(("prefect.flow_runs", "prefect.task_runs"))
    return record.levelno >= logging.WARNING and not of_a_run


def _from_profile() -> Any:
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    path = Path(os.environ.get("PREFECT_PROFILES_PATH") or home / "profiles.toml")
    profile = os.environ.get("PREFECT_PROFILE") or _from_toml(path, "active")
    return _from_toml(path, "profiles", str(profile), _API_URL)


def _from_toml(path: Path, *keys: str) -> Any:
    try:
        return reduce(lambda table, key: table[key], keys, tomllib.loads(_read(path)))
    except (tomllib.TOMLDecodeError, KeyError, TypeError):
        return None


def _in_dotenv(path: Path) -> bool:
    assignment = rf"""^\s*(export\s+)?{_API_URL}[ \t]*=[ \t]*["']?\w"""
    return re.search(assignment, _read(path), re.MULTILINE) is not None


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
