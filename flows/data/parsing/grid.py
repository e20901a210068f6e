"""Rows of text cells, held in one Arrow array so that a column is read without a Python loop."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drcore import Notice
from flows.data.parsing import limits

Cells: TypeAlias = Any  # an Arrow array of strings; pyarrow has no type annotations
Positions: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# Each row's place among the distinct cells of a column, and those cells in order of appearance.
Coded: TypeAlias = tuple[NDArray[np.signedinteger[Any]], Cells]

TEXT = pa.large_string()
# Few enough that the rows of a wide file never pile up as Python strings.
_ROWS_PER_BATCH = 256


def code_type(count: int) -> type[np.signedinteger[Any]]:
    """For codes of `count` things: two bytes where they fit, since a long file has millions."""
    return np.int16 if count <= np.iinfo(np.int16).max else np.int32


def as_mask(flags: Any) -> Mask:
    return np.asarray(flags.fill_null(False).to_numpy(zero_copy_only=False), dtype=bool)


def matches(cells: Cells, pattern: str) -> Mask:
    """Which cells the pattern covers from end to end, in either letter case."""
    return as_mask(pc.match_substring_regex(cells, f"(?i)^(?:{pattern})$"))


@dataclass(frozen=True, eq=False)
class Grid:
    """A text file or a sheet. Row i has the trimmed cells from `offsets[i]` to `offsets[i + 1]`.

    Attributes:
        lines: Each row's number in the file, from 1.
        delimiter: What separates cells in a text file; None in other formats.
    """

    cells: Cells
    offsets: Positions
    lines: Positions
    sheet: str = ""
    delimiter: str | None = None
    notices: tuple[Notice, ...] = ()

    @classmethod
    def from_lists(cls, rows: Any, lines: Positions, **about: Any) -> Self:
        offsets = np.asarray(rows.offsets, dtype=np.int64)
        return cls(pc.utf8_trim_whitespace(rows.values), offsets, lines, **about)

    @classmethod
    def from_rows(cls, rows: Iterable[tuple[int, list[str]]], path: Path, **about: Any) -> Self:
        """From pairs of a line number and its cells."""
        kind = pa.large_list(TEXT)
        batches, lines, count = [pa.array([], kind)], [np.empty(0, np.int64)], 0
        remaining = iter(rows)
        while batch := list(islice(remaining, _ROWS_PER_BATCH)):
            numbers, cells = zip(*batch, strict=True)
            batches.append(pa.array(cells, kind))
            lines.append(np.array(numbers))
            count += len(batches[-1].values)
            limits.refuse_beyond(limits.MAX_ROWS, numbers[-1], "rows", path)
            limits.refuse_beyond(limits.MAX_CELLS, count, "cells", path)
        return cls.from_lists(pa.concat_arrays(batches), np.concatenate(lines), **about)

    @cached_property
    def widths(self) -> Positions:
        return np.diff(self.offsets)

    @cached_property
    def used(self) -> Positions:
        """Each row's width without its trailing empty cells."""
        filled = as_mask(pc.not_equal(self.cells, ""))
        used = self.widths.copy()
        rows = np.flatnonzero(used)
        while (rows := rows[~filled[self.offsets[rows] + used[rows] - 1]]).size:
            used[rows] -= 1
            rows = rows[used[rows] > 0]
        return used

    def row(self, row: int) -> list[str]:
        return list(self.cells.slice(self.offsets[row], self.used[row]).to_pylist())

    def column(self, column: int, rows: Positions) -> Cells:
        positions = pa.array(self.offsets[rows] + column, mask=self.widths[rows] <= column)
        return self.cells.take(positions).fill_null("")

    def flatten(self, rows: Positions) -> tuple[Cells, Positions]:
        """All the cells of these rows, and the row of each."""
        lists = pa.LargeListArray.from_arrays(self.offsets, self.cells)
        return lists.take(rows).flatten(), np.repeat(rows, self.widths[rows])
