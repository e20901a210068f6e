"""Share the name `flows` with a folder of the user's own, as most Prefect projects have one.

Python gives a name to one package, and would never look at drcore's once it has found the user's.
So the wheel installs this file as `_drcore_flows`, and `drcore.pth` adds the finder below when
Python starts. Every process pays for that: keep the imports few. The rules:

- The package `flows` is the user's if there is one, except in the `drcore` command.
- `flows.NAME` comes from whichever folder has it.
- A name in both is the user's until a module of drcore's is imported, and drcore's from then on.
"""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder

TYPE_CHECKING = False  # importing `typing` would slow every start of Python
if TYPE_CHECKING:
    from collections.abc import Sequence

# Python prefers drcore's package to a folder without `__init__.py`. For these paths that must
# hold, since programs and registered deployments rely on it.
_RELEASED = ("flows.backtest", "flows.cli", "flows.fetch", "flows.rebalance", "flows.sweep")


class FlowsFinder:
    """An entry of `sys.meta_path` that answers for `flows` and the modules directly in it."""

    def __init__(self) -> None:
        self._drcore_is_loaded = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: object = None
    ) -> ModuleSpec | None:
        if name != "flows" and name.rpartition(".")[0] != "flows":
            return None
        if (root := next(filter(_has_drcore, sys.path), None)) is None:
            return None
        if name == "flows":
            return PathFinder.find_spec(name, [root]) if _is_command() else _users_package()
        # The search path may have grown since `flows` was imported, as it does in a notebook.
        folders = [*(path or ()), *(os.path.join(entry, "flows") for entry in _users_entries())]
        theirs = PathFinder.find_spec(name, [each for each in folders if not _is_drcores(each)])
        ours = _drcores_module(name, root)
        if theirs and not (ours and self._prefers_drcore(name)):
            return theirs
        if ours and not self._drcore_is_loaded:
            _load_drcore(root)
            self._drcore_is_loaded = True
        return ours

    def _prefers_drcore(self, name: str) -> bool:
        has_init = getattr(sys.modules.get("flows"), "__file__", None) is not None
        return self._drcore_is_loaded or _is_command() or (name in _RELEASED and not has_init)


def install() -> None:
    if not any(isinstance(finder, FlowsFinder) for finder in sys.meta_path):
        sys.meta_path.insert(0, FlowsFinder())


def _users_package() -> ModuleSpec | None:
    spec = PathFinder.find_spec("flows", _users_entries())
    # An editable install may offer its packages through a finder that comes after Python's own.
    for finder in reversed(sys.meta_path):
        if spec or finder is PathFinder or isinstance(finder, FlowsFinder):
            break
        spec = finder.find_spec("flows", None) if hasattr(finder, "find_spec") else None
    if spec and spec.submodule_search_locations is None:
        spec.submodule_search_locations = []  # a single file, flows.py, must hold drcore's modules
    return spec


def _drcores_module(name: str, root: str) -> ModuleSpec | None:
    spec = PathFinder.find_spec(name, [os.path.join(root, "flows")])
    return spec if spec and spec.origin else None  # a folder of data, as `config` is, has none


def _load_drcore(root: str) -> None:
    """Refuse names that are taken already, and run drcore's `__init__.py` for its settings."""
    from importlib.util import module_from_spec

    for name in [name for name in list(sys.modules) if name.rpartition(".")[0] == "flows"]:
        module = sys.modules[name]
        if (ours := _drcores_module(name, root)) is None or name in _RELEASED:
            continue  # no step of a pipeline imports a flow
        if getattr(module, "__file__", None) != ours.origin:
            raise ImportError(
                f"drcore needs the name {name}, which is taken by {module}. Rename that module, "
                "or use it and drcore's flows in separate processes."
            )
    if (spec := PathFinder.find_spec("flows", [root])) and spec.loader:
        spec.loader.exec_module(module_from_spec(spec))


def _users_entries() -> list[str]:
    """An editable install leaves `flows/config` beside this file, and that is not the user's."""
    here = os.path.dirname(__file__)
    return [e for e in sys.path if isinstance(e, str) and e != here and not _has_drcore(e)]


def _has_drcore(entry: str) -> bool:
    """Whether a copy of drcore, installed or checked out, lies in this entry of `sys.path`."""
    packages = (os.path.join(entry, name, "__init__.py") for name in ("drcore", "flows"))
    return isinstance(entry, str) and all(map(os.path.isfile, packages))


def _is_drcores(folder: str) -> bool:
    return _has_drcore(os.path.dirname(folder))


def _is_command() -> bool:
    """Also true of the processes that it starts through `multiprocessing`, as Dask does."""
    return os.path.basename(sys.argv[0] if sys.argv else "") in ("drcore", "drcore.exe")
