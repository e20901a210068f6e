"""Writing a file so that no reader sees half of it."""

import secrets
from pathlib import Path


def write_atomically(path: Path, contents: bytes) -> None:
    """Fill a hidden file beside it, then put that in its place with one rename."""
    draft = path.with_name(f".partial-{secrets.token_hex(8)}")
    try:
        draft.write_bytes(contents)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
