"""A run's copies of the user's own code and tables. Nothing opens them again."""

from collections.abc import Iterable
from pathlib import Path

from drcore import Strategy
from flows.study import FileModel


def copy_own_files(
    folder: Path, strategies: Iterable[tuple[str, Strategy]]
) -> list[dict[str, str]]:
    """Write the copies, and return their entries for the manifest.

    Each strategy's files share a numbered folder, where a script finds its neighbours again.
    """
    entries, seen = [], []
    for name, strategy in strategies:
        if not isinstance(model := strategy.model, FileModel) or (name, model.files) in seen:
            continue
        seen.append((name, model.files))
        for path, digest in model.hashes().items():
            copy = Path("files", str(len(seen)), path.name)
            (folder / copy.parent).mkdir(parents=True, exist_ok=True)
            (folder / copy).write_bytes(model.files[path])
            entries.append(
                {"strategy": name, "path": str(path), "sha256": digest, "copy": copy.as_posix()}
            )
    return entries
