"""The caches in a store: what they hold, and deleting from them without touching a run."""

import datetime as dt
import re
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from flows.store.run import MANIFEST

# For each cache: its folders under `cache`, and the names of its entries. No file of a run has
# such a name, and a file with any other name is never deleted.
_LAYOUTS = {
    "yahoo": ("yahoo", re.compile(r"[A-Z0-9_]+-[0-9a-f]{16}\.(parquet|draft)")),
    "trials": ("trials-v*", re.compile(r"[0-9a-f]{64}")),
}
CACHES = tuple(_LAYOUTS)


@dataclass(frozen=True)
class CachedFile:
    cache: str
    path: Path
    size: int
    written: dt.datetime

    def delete(self) -> bool:
        """False if a run is downloading this ticker, in which case the file stays."""
        lock = self.path.with_suffix(".lock")
        try:
            with FileLock(lock, blocking=False) if self.cache == "yahoo" else nullcontext():
                self.path.unlink(missing_ok=True)
        except Timeout:
            return False
        return True


def cached_files(store: Path, cache: str) -> Iterator[CachedFile]:
    """A cache's folder may be a link to another disk. An entry that is a link is not ours."""
    folders, name = _LAYOUTS[cache]
    for folder in sorted((store / "cache").glob(folders)):
        if not folder.is_dir() or _is_in_a_run(folder, store):
            continue
        for path in sorted(folder.iterdir()):
            if name.fullmatch(path.name) and path.is_file() and not path.is_symlink():
                status = path.stat()
                written = dt.datetime.fromtimestamp(status.st_mtime, dt.UTC)
                yield CachedFile(cache, path, status.st_size, written)


def _is_in_a_run(folder: Path, store: Path) -> bool:
    """The store and the folders above it may hold some other program's manifest."""
    real = folder.resolve()
    below = (path for path in (real, *real.parents) if not store.resolve().is_relative_to(path))
    return any((path / MANIFEST).exists() for path in below)
