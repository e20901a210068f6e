"""How loops are compiled: all at the first call of any, once per machine, and without the GIL.

Numba keeps compiled code beside the source or, where that folder is read-only, in the user's cache
folder. An entry point may call only the kernels of its own folder: see `_fingerprint`.
"""

import functools
import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event, types
from numba.extending import register_jitable

P = ParamSpec("P")
R = TypeVar("R")

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}

_ARGUMENT_TYPES = {
    "matrix": types.Array(types.float64, 2, "C", readonly=True),
    "vector": types.Array(types.float64, 1, "C", readonly=True),
    "indices": types.Array(types.int64, 1, "C", readonly=True),
    "out_matrix": types.Array(types.float64, 2, "C"),
    "out_vector": types.Array(types.float64, 1, "C"),
    "float": types.float64,
    "int": types.int64,
    "bool": types.boolean,
}


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a step that compiled code calls, and that allocates nothing.

    Without reference counts it compiles several times faster. From Python it is a plain function.
    """
    return cast(Callable[P, R], register_jitable(**_OPTIONS, _nrt=False)(function))


def allocator(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a step that compiled code calls, and that makes new arrays."""
    return cast(Callable[P, R], register_jitable(**_OPTIONS)(function))


def entry(arguments: str) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Compile a function that Python calls, for the named argument types.

    One signature serves read-only and writable arrays alike, so nothing is ever compiled twice.
    """
    signature = tuple(_ARGUMENT_TYPES[name] for name in arguments.split())

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        load = functools.cache(lambda: _load(function, signature))
        _ENTRIES.append(load)

        @functools.cache
        def ready() -> Any:
            compiled = load()
            # What is left uncompiled now would make a later run wait again.
            for other in _ENTRIES if _ANNOUNCER.announced else ():
                other()
            return compiled

        @functools.wraps(function)
        def call(*args: Any) -> Any:
            return ready()(*args)

        return cast(Callable[P, R], call)

    return decorate


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why the first solve is slow. Numba is silent when it finds code in its cache."""

    def __init__(self) -> None:
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            self.announced = True
            logging.getLogger("drcore").warning(
                "drcore is compiling its solver for this machine. "
                "That takes up to a minute, and happens only once."
            )

    def on_end(self, _: object) -> None:
        """Nothing to add."""


_ANNOUNCER = _Announcer()
_LOADING = threading.Lock()
_ENTRIES: list[Callable[[], Any]] = []


def _fingerprint(function: Callable[..., Any]) -> str:
    """A hash of the code that an entry point is compiled from, to put in its cache file's name.

    Numba watches only the entry point's own file, and its cache outlives `pip uninstall`. So an
    upgrade that changed another kernel would go on running the old one.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for file in sorted(Path(function.__code__.co_filename).parent.glob("*.py")):
        if b"@kernel" in (source := file.read_bytes()):
            digest.update(source)
    return digest.hexdigest()[:12]


def _load(function: Callable[..., Any], signature: tuple[Any, ...]) -> Any:
    with _LOADING, event.install_listener("numba:compile", _ANNOUNCER):
        function.__qualname__ = f"{function.__name__}_{_fingerprint(function)}"
        dispatcher = numba.njit(**_OPTIONS, nogil=True)(function)
        try:
            dispatcher.enable_caching()
        except RuntimeError:
            logging.getLogger("drcore").warning(
                "drcore found no folder to keep compiled code in. Set NUMBA_CACHE_DIR to one."
            )
        dispatcher.compile(signature)
        dispatcher.disable_compile()
        return dispatcher
