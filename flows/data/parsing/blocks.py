"""A large text file as blocks of whole lines, so that it never lies in memory at once."""

import codecs
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np
import pyarrow as pa

from drcore import InputError
from flows.data.parsing.grid import TEXT, Cells

NEWLINE = ord("\n")


@dataclass(frozen=True)
class Block:
    """The bytes from `start` to `stop`, which hold `count` lines from row `first` of the file."""

    path: Path
    version: tuple[int, ...]
    start: int
    stop: int
    first: int
    count: int

    @classmethod
    def cut(cls, path: Path, size: int) -> Iterator[Self]:
        """The first line alone, then about `size` bytes at a time, less blank lines at the end."""
        start, first = 0, 0
        with path.open("rb") as file:
            version, whole, rest = _version(file), b"", file.readline()
            while whole or rest:
                if not file.peek(1):
                    whole, rest = b"", (whole + rest).rstrip(b"\r\n")
                    if not rest:
                        return
                # The last line counts whether or not it ends in a newline.
                count = _count_newlines(whole) + _count_newlines(rest[:-1]) + 1
                stop = start + len(whole) + len(rest)
                yield cls(path, version, start, stop, first, count)
                start, first, whole, rest = stop, first + count, file.read(size), file.readline()

    def read(self) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.start)
            data = file.read(self.stop - self.start)
            if _version(file) == self.version:
                return data
        raise InputError(f"{self.path} changed while it was read. Run again once it is saved.")

    def lines(self) -> Cells:
        """Without quotes, which in a plain file only ever enclose a whole cell."""
        data = self.read().removeprefix(codecs.BOM_UTF8).replace(b'"', b"")
        ends = np.flatnonzero(np.frombuffer(data, np.uint8) == NEWLINE)[: self.count - 1]
        offsets = np.r_[0, ends + 1, len(data)].astype(np.int64)
        return pa.Array.from_buffers(TEXT, self.count, [None, *map(pa.py_buffer, (offsets, data))])


def _count_newlines(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == NEWLINE))  # `count` is slower


def _version(file: BinaryIO) -> tuple[int, ...]:
    status = os.fstat(file.fileno())
    return status.st_ino, status.st_size, status.st_mtime_ns
