"""The `drcore` command.

Each command imports what it needs when it runs: `--help` must not wait for pandas, nor a direct
run for Prefect.
"""

import atexit
import codecs
import gc
import io
import os
import sys
import traceback
from collections.abc import Sequence

from cyclopts import CycloptsError

from flows.cli import backtest, cache, rebalance, runs, serve, sweep  # noqa: F401  (add commands)
from flows.cli.app import app

EXIT_FAILURE = 1
EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # the shell's convention: 128 + SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    if arguments is None:  # the process is ours
        _collect_garbage_rarely()
    _print_stand_ins()
    try:
        app(arguments, exit_on_error=False, print_error=False)
        sys.stdout.flush()
    except CycloptsError as error:
        print(f"error: {error} See `drcore --help`.", file=sys.stderr)
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except BrokenPipeError:
        # The reader left, as `head` does. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return EXIT_FAILURE
    except Exception as error:
        return _explain(error)
    return 0


def _print_stand_ins() -> None:
    """Print "?" for a character that the terminal's encoding lacks, where Python would fail."""
    codecs.register_error("stand-in", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors in ("strict", "surrogateescape"):
            stream.reconfigure(errors="stand-in")


def _stand_in(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)  # the streams are only written to
    try:  # a path that the locale could not decode goes out as the bytes it came from
        return codecs.lookup_error("surrogateescape")(error)
    except UnicodeError:
        return codecs.lookup_error("replace")(error)


def _collect_garbage_rarely() -> None:
    """The collector rescans every imported module, which took a seventh of a backtest's time."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _explain(error: Exception) -> int:
    """Print an expected failure as one message. Anything else is a bug, and keeps its traceback."""
    from drcore import DrcoreError, InfeasibleError, InputError, StrategyError, UnboundedError

    if not isinstance(error, DrcoreError | OSError):
        raise error
    if isinstance(error, StrategyError) and error.__cause__:
        traceback.print_exception(error.__cause__)  # of the user's own code
    print(f"error: {error}", file=sys.stderr)
    bad_input = isinstance(error, InputError | InfeasibleError | UnboundedError)
    return EXIT_BAD_INPUT if bad_input else EXIT_FAILURE
