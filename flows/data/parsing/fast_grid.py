"""A plain file's cells, with its numbers parsed and their text left in the file."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drcore import Notice
from flows.data.parsing.blocks import Block
from flows.data.parsing.grid import TEXT, Cells, Coded, Grid, Positions

# After this many passes over the file for the text of numbers, keeping the text is cheaper.
_MOST_PASSES = 8
# Checks sample a few rows, one column at a time. A sample of up to this many cells is cached.
_SAMPLE_CELLS = 1 << 20


@dataclass(eq=False)
class FastGrid:
    """Has the interface of `Grid`, and gives the same cells. Row 0 is the header.

    Attributes:
        values: A row for each column of finite numbers, below the header, with NaN for a blank.
        labels: The other columns, below the header.
    """

    blocks: list[Block]
    delimiter: str
    values: NDArray[np.float64]
    labels: dict[int, Coded]
    sheet: str = ""
    notices: tuple[Notice, ...] = ()
    _recent: dict[int, Cells] = field(default_factory=dict)
    _samples: dict[bytes, Grid] = field(default_factory=dict)
    _blocks_read: int = 0

    @cached_property
    def floats(self) -> dict[int, NDArray[np.float64]]:
        """Read-only rows of `values`, by their column in the file."""
        values = self.values.view()
        values.flags.writeable = False
        columns = [column for column in range(self.widths[0]) if column not in self.labels]
        return dict(zip(columns, values, strict=True))

    @cached_property
    def body(self) -> Positions:
        """Every row below the header."""
        return cast(Positions, np.arange(1, self._height, dtype=np.int32))  # half the memory

    @cached_property
    def lines(self) -> Positions:
        return np.arange(1, self._height + 1)

    @property
    def widths(self) -> Positions:
        return np.broadcast_to(len(self.values) + len(self.labels), self._height)

    @property
    def used(self) -> Positions:
        return self._whole.used[: self._height]

    def row(self, row: int) -> list[str]:
        return split_lines(next(self._lines(np.array([row]))), self.delimiter).row(0)

    def column(self, column: int, rows: Positions) -> Cells:
        if column in self.labels and rows.all():
            codes, distinct = self.labels[column]
            return distinct.take(codes if rows is self.body else codes[rows - 1])
        if len(rows) * self.widths[0] <= _SAMPLE_CELLS:
            return self._sample(rows).column(column, np.arange(len(rows)))
        if self._blocks_read > _MOST_PASSES * len(self.blocks):
            return self._whole.column(column, rows)
        parts = [
            split_lines(lines, self.delimiter).column(column, np.arange(len(lines)))
            for lines in self._lines(rows)
        ]
        return pa.chunked_array(parts, TEXT).combine_chunks()

    def flatten(self, rows: Positions) -> tuple[Cells, Positions]:
        return self._sample(rows).cells, np.repeat(rows, self.widths[rows])

    @property
    def _height(self) -> int:
        return self.blocks[-1].first + self.blocks[-1].count

    @cached_property
    def _whole(self) -> Grid:
        lines = pa.concat_arrays([block.lines() for block in self.blocks])
        return split_lines(lines, self.delimiter)

    def _sample(self, rows: Positions) -> Grid:
        if (key := rows.astype(np.int64).tobytes()) not in self._samples:
            lines = pa.chunked_array(list(self._lines(rows)), TEXT).combine_chunks()
            self._samples = {key: split_lines(lines, self.delimiter)}
        return self._samples[key]

    def _lines(self, rows: Positions) -> Iterator[Cells]:
        """These rows from the file, in runs that each lie in one block."""
        homes = np.searchsorted([block.first for block in self.blocks], rows, side="right") - 1
        starts = np.flatnonzero(np.diff(homes, prepend=-1))
        for home, run in zip(homes[starts].tolist(), np.split(rows, starts)[1:], strict=True):
            if home not in self._recent:
                self._recent = {home: self.blocks[home].lines()}
                self._blocks_read += 1
            yield self._recent[home].take(run - self.blocks[home].first)


def split_lines(lines: Cells, delimiter: str) -> Grid:
    return Grid.from_lists(pc.split_pattern(lines, delimiter), np.arange(len(lines)) + 1)
