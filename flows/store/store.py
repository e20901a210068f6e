"""The folder that holds the runs."""

import datetime as dt
import os
import re
import secrets
import shutil
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from drcore import InputError
from drcore.checks import suggest
from flows.store.run import MANIFEST, Run

# Keeps a run's files well inside the 260 characters that Windows allows a path.
MAX_SLUG_LENGTH = 40
_DRAFT_PREFIX, _DRAFT_LOCK = ".partial-", ".lock"
# A draft without a lock counts as abandoned at this age. Writing a run takes seconds.
_ABANDONED_SECONDS = 600


def slug(name: str) -> str:
    """A name reduced to a-z, 0-9 and dashes: safe in a path and as a Prefect artifact's key."""
    return re.sub("[^a-z0-9]+", "-", name.lower())[:MAX_SLUG_LENGTH].strip("-") or "study"


@dataclass(frozen=True)
class Store:
    folder: Path

    def check_writable(self) -> None:
        """Fail before the work is done, not after it. Creates nothing."""
        existing = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(
                f"store: {existing} is not a folder that can be written to. Choose another."
            )

    def add(self, name: str, write: Callable[[Path], object]) -> Run:
        """Have `write` fill a hidden folder, then publish it with one atomic rename."""
        # The random part keeps apart runs of one study that start in the same second.
        run_id = f"{dt.datetime.now(dt.UTC):%Y%m%d-%H%M%S}-{slug(name)}-{secrets.token_hex(2)}"
        self.folder.mkdir(parents=True, exist_ok=True)
        with (
            TemporaryDirectory(prefix=_DRAFT_PREFIX, dir=self.folder) as hidden,
            FileLock(Path(hidden) / _DRAFT_LOCK),  # shows that the writer is alive
        ):
            draft = Path(hidden) / run_id
            draft.mkdir()
            write(draft)
            _flush(draft)
            draft.rename(self.folder / run_id)  # refuses to replace a folder that holds files
        _flush_names(self.folder)
        return Run.open(self.folder / run_id)

    def clear_drafts(self) -> list[Path]:
        """Delete the half-written files and runs of processes that died, and return their paths."""
        cleared = []
        for path in sorted(self.folder.glob(f"{_DRAFT_PREFIX}*")):
            with suppress(OSError):  # its writer has just finished, or it is another user's
                if not path.is_symlink() and _is_abandoned(path):
                    shutil.rmtree(path) if path.is_dir() else path.unlink()
                    cleared.append(path)
        return cleared

    def find(self, reference: str) -> Run:
        """The run with this id or folder, or the only one whose id holds this text."""
        for folder in (self.folder / reference, Path(reference)):
            if (folder / MANIFEST).is_file():
                return Run.open(folder.absolute())
        ids = [folder.name for folder in self.run_folders()]
        matches = [run_id for run_id in ids if reference in run_id]
        if len(matches) == 1:
            return Run.open(self.folder / matches[0])
        if matches:
            raise InputError(
                f"{reference!r} matches {len(matches)} runs, such as {matches[-1]}. Give a full id."
            )
        advice = suggest(reference, ids) or " `drcore runs` lists them."
        raise InputError(f"There is no run {reference!r} in {self.folder}.{advice}")

    def run_folders(self) -> list[Path]:
        return sorted(manifest.parent for manifest in self.folder.glob(f"*/{MANIFEST}"))


def _is_abandoned(draft: Path) -> bool:
    is_old = time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS
    if not (lock := draft / _DRAFT_LOCK).exists():
        return is_old
    # A writer makes the run's folder only once it holds the lock.
    has_begun = any(path.is_dir() for path in draft.iterdir())
    return (has_begun or is_old) and not is_locked(lock)


def is_locked(lock: Path) -> bool:
    """Whether a live process holds this lock file. The system frees a dead one's."""
    try:
        with FileLock(lock, blocking=False):
            return False
    except Timeout:
        return True


def _flush(folder: Path) -> None:
    """Put the files on the disk, or a power cut could keep the rename and lose their contents."""
    for path in folder.rglob("*"):
        if path.is_file():
            with path.open("rb+") as file:
                os.fsync(file.fileno())


def _flush_names(folder: Path) -> None:
    """Put the rename on the disk, or a power cut could take back orders that were acted on."""
    with suppress(OSError):  # Windows and some network disks cannot flush a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
