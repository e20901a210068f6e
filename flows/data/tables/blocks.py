"""A large text file as blocks of whole lines, so that it never lies in memory at once."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from drcore import InputError
from flows.data.tables.grid import TEXT, Cells


@dataclass(frozen=True)
class Block:
    """The bytes from `start` to `stop`, which hold `count` lines from row `first` of the file."""

    path: Path
    start: int
    stop: int
    first: int
    count: int
    checksum: int

    @classmethod
    def cut(cls, path: Path, size: int) -> Iterator[Self]:
        """The first line alone, then about `size` bytes at a time, less blank lines at the end."""
        start, first = 0, 0
        with path.open("rb") as file:
            data = file.readline()
            while data:
                if not file.peek(1) and not (data := data.rstrip(b"\r\n")):
                    return
                count = int(np.count_nonzero(np.frombuffer(data, np.uint8)[:-1] == ord("\n"))) + 1
                yield cls(path, start, start + len(data), first, count, zlib.crc32(data))
                start, first = start + len(data), first + count
                data = file.read(size) + file.readline()

    def read(self) -> bytes:
        with self.path.open("rb") as file:
            file.seek(self.start)
            data = file.read(self.stop - self.start)
        if zlib.crc32(data) != self.checksum:
            raise InputError(f"{self.path} changed while it was read. Run again once it is saved.")
        return data

    def lines(self) -> Cells:
        """Without quotes, which in a plain file only ever enclose a whole cell."""
        text = self.read().decode("utf-8-sig").replace('"', "")
        return pc.split_pattern(pa.array([text], TEXT), "\n").values
