"""Where `drcore serve` listens: on this machine only."""

import errno

from drcore import InputError

LOOPBACK = "127.0.0.1"
_LAST_PORT = 65_535


def check_port(port: int) -> None:
    if not 0 < port < _LAST_PORT:  # the reports take the next one
        raise InputError(f"--port: expected a number from 1 to {_LAST_PORT - 1}, got {port}.")


def hosts(port: int) -> list[str]:
    """The names by which a browser on this machine reaches a port."""
    return [f"{LOOPBACK}:{port}", f"localhost:{port}"]


def unusable_port(port: int, error: OSError) -> InputError:
    why = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    return InputError(
        f"Port {port} {why}. Choose another with --port N: Prefect takes N, and the reports N + 1. "
        "To use a Prefect server that is running already, set PREFECT_API_URL."
    )
