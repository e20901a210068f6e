"""The fast way to read a large, plain CSV file: one header, then only dated rows of its width.

Arrow parses the numbers, and their text is not kept. Whoever asks for that text gets it from the
file again, so every check and message sees the same cells as in a `Grid`. A file with anything
irregular in it is left to `read_text`, which has the rules and the errors for it.
"""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from drcore import Notice
from flows.data.tables import dates, limits, numbers, text, words
from flows.data.tables.blocks import Block
from flows.data.tables.grid import TEXT, Cells, Coded, Grid, Positions, matches
from flows.data.tables.sections import find_sections

# A smaller file is read in a moment either way.
SMALLEST_BYTES = 1 << 20
# Arrow pays a fixed price for each column of each block, so a wide file needs larger blocks.
BLOCK_BYTES, BLOCK_BYTES_PER_COLUMN = 1 << 20, 1 << 12
# The rows that decide which columns are numbers. A later row that disagrees ends the attempt.
_SAMPLE_ROWS = 8
# After this many passes over the file for the text of numbers, keeping the text is cheaper.
_MOST_PASSES = 8
_DATED = (f"{dates.DATE}|{dates.PERIOD}", dates.DATE)
# Characters to which `read_text` gives a meaning of their own, and a cell too long for it.
_SPECIAL, _LONGEST_CELL = r"[\x00\x1a\x{feff}]", 1 << 16


class _NotPlainError(Exception):
    """The file needs `read_text`."""


@dataclass(eq=False)
class PlainGrid:
    """Answers as the file's `Grid` would. Row 0 is the header.

    Attributes:
        floats: The columns of finite numbers, below the header, with NaN for a blank.
        labels: The other columns, below the header.
    """

    blocks: list[Block]
    delimiter: str
    floats: dict[int, NDArray[np.float64]]
    labels: dict[int, Coded]
    sheet: str = ""
    notices: tuple[Notice, ...] = ()
    _recent: dict[int, Cells] = field(default_factory=dict)
    _blocks_read: int = 0

    @cached_property
    def body(self) -> Positions:
        """Every row below the header."""
        return cast(Positions, np.arange(1, self._height, dtype=np.int32))  # half the memory

    @cached_property
    def lines(self) -> Positions:
        return np.arange(1, self._height + 1)

    @property
    def widths(self) -> Positions:
        return np.broadcast_to(len(self.floats) + len(self.labels), self._height)

    @property
    def used(self) -> Positions:
        return self._whole.used[: self._height]

    def row(self, row: int) -> list[str]:
        return next(self._parts(np.array([row]))).row(0)

    def column(self, column: int, rows: Positions) -> Cells:
        if column in self.labels and rows.all():
            codes, distinct = self.labels[column]
            return distinct.take(codes if rows is self.body else codes[rows - 1])
        if self._blocks_read > _MOST_PASSES * len(self.blocks):
            return self._whole.column(column, rows)
        parts = [part.column(column, np.arange(len(part.lines))) for part in self._parts(rows)]
        return pa.chunked_array(parts, TEXT).combine_chunks()

    def flatten(self, rows: Positions) -> tuple[Cells, Positions]:
        cells = pa.chunked_array([part.cells for part in self._parts(rows)], TEXT)
        return cells.combine_chunks(), np.repeat(rows, self.widths[rows])

    @property
    def _height(self) -> int:
        return self.blocks[-1].first + self.blocks[-1].count

    @cached_property
    def _whole(self) -> Grid:
        lines = pa.concat_arrays([block.lines()[: block.count] for block in self.blocks])
        return _split(lines, self.delimiter)

    def _parts(self, rows: Positions) -> Iterator[Grid]:
        """These rows from the file, as a grid for each run of them that lies in one block."""
        homes = np.searchsorted([block.first for block in self.blocks], rows, side="right") - 1
        starts = np.flatnonzero(np.diff(homes, prepend=-1))
        for home, run in zip(homes[starts].tolist(), np.split(rows, starts)[1:], strict=True):
            if home not in self._recent:
                self._recent = {home: self.blocks[home].lines()}
                self._blocks_read += 1
            yield _split(self._recent[home].take(run - self.blocks[home].first), self.delimiter)


def read_plain(path: Path, encoding: str | None) -> PlainGrid | None:
    """None unless the file is large and plain from end to end."""
    if path.stat().st_size < SMALLEST_BYTES or codecs.lookup(encoding or "utf-8").name != "utf-8":
        return None
    try:
        return _read(path)
    except (_NotPlainError, pa.ArrowInvalid, UnicodeDecodeError):
        return None


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError


def _split(lines: Cells, delimiter: str) -> Grid:
    return Grid.from_lists(pc.split_pattern(lines, delimiter), np.arange(len(lines)) + 1)


def _read(path: Path) -> PlainGrid:
    with path.open(encoding="utf-8-sig") as file:
        delimiter = text.find_delimiter(file.read(text.SAMPLE_CHARACTERS))
        file.seek(0)
        head = [file.readline().removesuffix("\n") for _ in range(1 + _SAMPLE_ROWS)]
    sample = _split(pa.array([line.replace('"', "") for line in head], TEXT), delimiter)
    width = int(sample.used[0])
    _require(width > 1 and (sample.widths == width).all() and _is_ordinary(sample.cells[:width]))
    _require(
        [(part.header, len(part.body)) for part in find_sections(sample)] == [(0, len(head) - 1)]
    )
    labelled = _find_labels(sample)

    blocks = list(Block.cut(path, max(BLOCK_BYTES, BLOCK_BYTES_PER_COLUMN * width)))
    height = sum(block.count for block in blocks)
    _require(height < limits.MAX_ROWS and height * width < limits.MAX_CELLS)
    first_line = _unquoted(blocks[0].read().removeprefix(codecs.BOM_UTF8), delimiter)
    _require(len(first_line.splitlines()) == 1)
    grid = _parse(blocks, delimiter, width, labelled)
    # As in `find_sections`, a date in one of the first columns makes a row one of data.
    dated = (matches(grid.labels[c][1], _DATED[c]).all() for c in (0, 1) if c in grid.labels)
    _require(any(dated))
    return grid


def _find_labels(sample: Grid) -> list[int]:
    """The columns to keep as text: those with words, and dates and tickers even if all digits."""
    header, rows = sample.row(0), np.arange(1, len(sample.lines))
    cells = sample.flatten(rows)[0]
    is_number = matches(cells, r"[-+]?[\d.]+(?:e[-+]?\d+)?") | numbers.is_missing(cells)
    is_label = np.count_nonzero(~is_number.reshape(len(rows), -1), axis=0) > 0
    for column, pattern in enumerate(_DATED):
        is_label[column] |= matches(sample.column(column, rows), pattern).all()
    tickers = set(map(words.fold, words.TICKER))
    return [c for c, name in enumerate(header) if is_label[c] or words.fold(name) in tickers]


def _parse(blocks: list[Block], delimiter: str, width: int, labelled: list[int]) -> PlainGrid:
    numeric = sorted(set(range(width)) - set(labelled))
    _require(numeric)
    names = [str(column) for column in range(width)]
    types = dict.fromkeys(names, pa.float64())
    types |= {names[column]: pa.dictionary(pa.int32(), TEXT) for column in labelled}
    parsing = csv.ParseOptions(delimiter=delimiter, quote_char=False, ignore_empty_lines=False)
    converting = csv.ConvertOptions(column_types=types, null_values=numbers.MISSING.to_pylist())
    values = np.empty((len(numeric), sum(block.count for block in blocks[1:])))
    labels: dict[int, list[Any]] = {column: [] for column in labelled}
    for block in blocks[1:]:
        data = _unquoted(block.read(), delimiter)
        _require(not data.startswith(codecs.BOM_UTF8))  # Arrow would pass over it
        reading = csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1)
        table = csv.read_csv(pa.BufferReader(data), reading, parsing, converting).combine_chunks()
        _require(table.num_rows == block.count)
        (batch,) = table.select(numeric).to_batches()
        part = batch.to_tensor(null_to_nan=True, row_major=False).to_numpy()
        # Arrow also reads `inf` and `-nan`, which the rules for numbers may refuse.
        if unfit := part.size - np.count_nonzero(np.isfinite(part)):
            _require(unfit == pa.concat_arrays(batch.columns).null_count)
        values[:, block.first - 1 : block.first - 1 + block.count] = part.T
        for column in labelled:
            labels[column] += table.column(column).chunks
    values.flags.writeable = False
    coded = {column: _unite(labels.pop(column)) for column in labelled}
    return PlainGrid(blocks, delimiter, dict(zip(numeric, values, strict=True)), coded)


def _unquoted(data: bytes, delimiter: str) -> bytes:
    """Quotes are plain if they enclose whole cells that would need none, as R writes them."""
    if b'"' not in data:
        return data
    bare = rf'[^"\r\n{delimiter}]*'
    cell = f'(?:"{bare}"|{bare})'
    pattern = rf"\A(?:{cell}[\r\n{delimiter}])*{cell}\z"
    _require(pc.match_substring_regex(pa.scalar(data, pa.large_binary()), pattern).as_py())
    return data.replace(b'"', b"")


def _unite(parts: list[Any]) -> Coded:
    """One coding of a column's trimmed cells from that of each block."""
    spellings = pa.concat_arrays([part.dictionary for part in parts])
    _require(_is_ordinary(spellings))
    united = pc.dictionary_encode(pc.utf8_trim_whitespace(spellings))
    recode = np.asarray(united.indices).astype(np.min_scalar_type(-len(united.dictionary)))
    starts = np.cumsum([0, *(len(part.dictionary) for part in parts[:-1])])
    codes = [recode[at:][np.asarray(part.indices)] for at, part in zip(starts, parts, strict=True)]
    return np.concatenate(codes), united.dictionary


def _is_ordinary(cells: Cells) -> bool:
    is_special = pc.any(pc.match_substring_regex(cells, _SPECIAL)).as_py()
    return not is_special and pc.max(pc.binary_length(cells)).as_py() < _LONGEST_CELL
