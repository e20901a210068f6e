"""A user's Python file, with the modules beside it that it imports.

It is read once and run from that copy. So the code that runs is the code that is hashed and
stored, and a Dask worker needs no disk in common with the sweep.
"""

import ast
import builtins
import sys
import uuid
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any

from drcore import InputError

Files = Mapping[Path, bytes]


def read_file(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"no such file: {path}. A relative path starts at the study's folder.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None


def read_script(path: Path) -> Files:
    """The file first, and then its neighbours. None is run."""
    files: dict[Path, bytes] = {}
    wanted = [path]
    for file in wanted:
        if file not in files:
            files[file] = read_file(file)
            neighbours = (path.with_name(f"{name}.py") for name in _imports(file, files[file]))
            wanted += filter(Path.is_file, neighbours)
    return files


def _imports(path: Path, source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source, path)
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}.") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


def run_script(files: Files, path: Path) -> ModuleType:
    """New modules each time, so that no trial inherits the state of another."""
    neighbours = {file.stem: file for file in files}
    modules: dict[Path, ModuleType] = {}

    def find(name: str, *arguments: Any, **keywords: Any) -> ModuleType:
        if name in neighbours:
            return load(neighbours[name])
        return builtins.__import__(name, *arguments, **keywords)

    # Standard output is the command's own, and may be JSON.
    own = {**vars(builtins), "__import__": find, "print": partial(print, file=sys.stderr)}

    def load(file: Path) -> ModuleType:
        if file not in modules:
            name = f"{file.stem}_{uuid.uuid4().hex}"
            # A dataclass looks its module up there while it is being defined.
            module = modules[file] = sys.modules[name] = ModuleType(name)
            vars(module).update(__file__=str(file), __builtins__=own)
            try:
                exec(compile(files[file], file, "exec"), vars(module))
            finally:
                del sys.modules[name]
        return modules[file]

    return load(path)
