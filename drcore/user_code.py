"""Calling code that the user wrote."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import PurePath

from drcore.errors import InfeasibleError, StrategyError
from drcore.interruption import Stopped

__all__ = ["running"]

_OUR_PACKAGES = ("drcore", "flows", "contextlib")
_LISTED_LINES = 4


@contextmanager
def running(what: str) -> Iterator[None]:
    """Turn whatever the block raises into our error, with the original as its cause.

    `what` names the code, as in "the function". An infeasible problem stays one, so that
    `on_infeasible` applies to a function that calls `optimize`.
    """
    try:
        yield
    except Stopped:
        raise
    except InfeasibleError as error:
        raise InfeasibleError(str(error)) from error
    except (Exception, SystemExit) as error:
        said = f": {text}" if (text := str(error).rstrip(". \n")) else ""
        raise StrategyError(
            f"{what} raised {type(error).__name__}{said}{_place(error)}."
        ) from error


def _place(error: BaseException) -> str:
    """The lines of the user's file that led to it. A sweep's failed trial keeps only this text."""
    frames = [
        (frame.f_code.co_filename, f"line {line} in {frame.f_code.co_name}")
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in _OUR_PACKAGES
    ]
    if not frames:
        return ""
    file = frames[0][0]
    lines = [line for name, line in frames if name == file][-_LISTED_LINES:]
    return f" ({PurePath(file).name}, {', then '.join(lines)})"
