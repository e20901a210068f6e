"""Fingerprints of the code that runs a trial. A version number misses an edit between releases."""

import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType

import drcore
from drcore import Strategy
from flows.study import FileModel

LIBRARIES = ("daqp", "llvmlite", "numba", "numpy", "pandas", "piqp", "scipy")
"""The packages whose version can change a trial's returns."""


def _digest(texts: Iterable[str]) -> str:
    return hashlib.sha256(ascii(list(texts)).encode()).hexdigest()


def _source(path: Path) -> str:
    """Read as text, so that a checkout with Windows line endings has the same fingerprint."""
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


_OWN_FILES = (
    *sorted(Path(drcore.__file__).parent.rglob("*.py"), key=Path.as_posix),
    Path(__file__).with_name("job.py"),
)
OWN_CODE = _digest(map(_source, _OWN_FILES))
"""Taken on import, since a later edit does not change what this process runs."""


def user_code(strategy: Strategy) -> str:
    """A fingerprint of the model's and the generator's classes, if the user wrote them.

    The files of a `model = "python"` or a `model = "weights"` count too.
    """
    files = strategy.model.hashes().values() if isinstance(strategy.model, FileModel) else ()
    classes = (*type(strategy.model).__mro__, *type(strategy.scenarios).__mro__)
    foreign = (each for each in classes if each.__module__.partition(".")[0] != "drcore")
    return _digest([*files, *(text for each in foreign for text in _definition(each))])


def _definition(cls: type) -> Iterator[str]:
    """Its module's source, and its methods as compiled: a class in a notebook has no file."""
    if file := getattr(sys.modules.get(cls.__module__), "__file__", None):
        yield _source(Path(file))
    for member in vars(cls).values():
        if isinstance(code := getattr(member, "__code__", None), CodeType):
            yield from _compiled(code)


def _compiled(code: CodeType) -> Iterator[str]:
    yield repr((code.co_code, code.co_names))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _compiled(constant)
        else:  # a set's order differs from one process to the next
            yield repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
