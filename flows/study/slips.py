"""The library's warnings about a study's settings, as notices that a run prints and stores."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from drcore import InputWarning, Notice

SLIP = "setting"  # the kind of these notices


@contextmanager
def collected_slips() -> Iterator[list[Notice]]:
    """A list that holds, once the block ends, a notice for each `InputWarning` raised in it."""
    notices: list[Notice] = []
    with _caught() as messages:
        yield notices
    for message in dict.fromkeys(messages):
        notices.append(Notice(SLIP, message))
        # The library checks a setting again at each use, and would repeat this under its own name.
        advice = message.rpartition(": ")[2]
        warnings.filterwarnings("ignore", f".*: {re.escape(advice)}$", InputWarning)


@contextmanager
def slips_under(where: str) -> Iterator[None]:
    """Name each setting that the block warns of by its path in the study."""
    with _caught() as messages:
        yield
    for message in messages:
        warnings.warn(f"{where}.{message}", InputWarning, stacklevel=1)


@contextmanager
def _caught() -> Iterator[list[str]]:
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        yield messages
    for each in caught:
        if issubclass(each.category, InputWarning):
            messages.append(str(each.message))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
