"""The ways in which a long-running command is told to stop."""

import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# Ctrl-C, a service manager, and a terminal that closes (not on Windows).
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP")


@contextmanager
def on_stop_signal(stop: Callable[[], object]) -> Iterator[None]:
    numbers = [getattr(signal, name) for name in _NAMES if hasattr(signal, name)]
    # `nohup` has its command ignore SIGHUP, and that must hold.
    numbers = [n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
    before = {number: signal.signal(number, lambda *_: stop()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
