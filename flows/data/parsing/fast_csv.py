"""The fast way to read a large, plain CSV file: one header, then only dated rows of its width.

Arrow parses the numbers, and their text is not kept. Whoever asks for that text gets it from the
file again, so every check and message sees the same cells as in a `Grid`. A file with anything
irregular in it is left to `read_text`, which has the rules and the errors for it.
"""

import codecs
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flows.data.parsing import dates, limits, numbers, text, words
from flows.data.parsing.blocks import NEWLINE, Block
from flows.data.parsing.fast_grid import FastGrid, split_lines
from flows.data.parsing.grid import TEXT, Cells, Coded, Grid, Mask, code_type, matches
from flows.data.parsing.sections import find_sections

# A smaller file is read in a moment either way.
SMALLEST_BYTES = 1 << 20
# Each block costs time for each column, and several copies of it lie in memory at once.
BLOCK_BYTES = 1 << 21
# The rows that decide which columns are numbers. A later row that disagrees ends the attempt.
_SAMPLE_ROWS = 8
_DATED = (f"{dates.DATE}|{dates.PERIOD}", dates.DATE)
# Characters to which `read_text` gives a meaning of their own, and a cell too long for it.
_SPECIAL, _LONGEST_CELL = r"[\x00\x1a\x{feff}]", 1 << 16


class _NotPlainError(Exception):
    """The file needs `read_text`."""


def read_fast(path: Path, encoding: str | None) -> FastGrid | None:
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


def _read(path: Path) -> FastGrid:
    with path.open(encoding="utf-8-sig") as file:
        delimiter = text.find_delimiter(file.read(text.SAMPLE_CHARACTERS))
        file.seek(0)
        head = [file.readline().removesuffix("\n") for _ in range(1 + _SAMPLE_ROWS)]
    sample = split_lines(pa.array([line.replace('"', "") for line in head], TEXT), delimiter)
    width = int(sample.used[0])
    _require(width > 1 and (sample.widths == width).all() and _is_ordinary(sample.cells[:width]))
    _require(
        [(part.header, len(part.body)) for part in find_sections(sample)] == [(0, len(head) - 1)]
    )
    labelled = _find_labels(sample)

    blocks = list(Block.cut(path, BLOCK_BYTES))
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


def _parse(blocks: list[Block], delimiter: str, width: int, labelled: list[int]) -> FastGrid:
    is_numeric = ~np.isin(np.arange(width), labelled)
    numeric = np.flatnonzero(is_numeric)
    height = sum(block.count for block in blocks[1:])
    spans = [slice(block.first - 1, block.first - 1 + block.count) for block in blocks[1:]]
    values = np.empty((len(numeric), height))
    codes = {column: np.empty(height, np.int32) for column in labelled}
    spellings: dict[int, list[Cells]] = {column: [] for column in labelled}
    for block, span in zip(blocks[1:], spans, strict=True):
        cells = _cut_cells(_unquoted(block.read(), delimiter), delimiter, block.count, width)
        parsed = _parse_numbers(cells, np.tile(is_numeric, block.count)).reshape(-1, width)
        values[:, span] = parsed.take(numeric, axis=1).T
        for column in labelled:
            coded = pc.dictionary_encode(cells.take(np.arange(column, len(cells), width)))
            codes[column][span] = coded.indices
            spellings[column].append(coded.dictionary)
    labels = {c: _merge_codes(codes.pop(c), spellings.pop(c), spans) for c in labelled}
    pa.default_memory_pool().release_unused()
    return FastGrid(blocks, delimiter, values, labels)


def _cut_cells(data: bytes, delimiter: str, height: int, width: int) -> Cells:
    """Every cell of `height` lines, row by row.

    Arrow's CSV reader pays for each column of each block, and takes twice as long on a wide file.
    """
    if b"\r" in data:  # anywhere but at the end of a line, it starts another line
        _require(data.count(b"\r") == data.count(b"\r\n"))
        data = data.translate(None, b"\r")
    if not data.endswith(b"\n"):
        data += b"\n"
    characters = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((characters == ord(delimiter)) | (characters == NEWLINE))
    _require(len(ends) == height * width)
    _require((characters[ends[width - 1 :: width]] == NEWLINE).all())
    offsets = np.zeros(len(ends) + 1, np.int64)
    np.subtract(ends, np.arange(len(ends)), out=offsets[1:])
    joined = data.translate(None, f"{delimiter}\n".encode())
    cells = pa.Array.from_buffers(TEXT, len(ends), [None, *map(pa.py_buffer, (offsets, joined))])
    if not data.isascii():
        cells.validate(full=True)
    return cells


def _parse_numbers(cells: Cells, wanted: Mask) -> NDArray[np.float64]:
    """NaN for a blank, and for a cell that is not `wanted`."""
    try:
        return _cast(cells, wanted & (np.asarray(pc.binary_length(cells)) > 0))
    except pa.ArrowInvalid:
        cells = pc.utf8_trim_whitespace(cells)
        return _cast(cells, wanted & ~numbers.is_missing(cells))


def _cast(cells: Cells, present: Mask) -> NDArray[np.float64]:
    validity = pa.py_buffer(np.packbits(present, bitorder="little"))
    parsed = pa.Array.from_buffers(TEXT, len(cells), [validity, *cells.buffers()[1:]])
    values = np.asarray(parsed.cast(pa.float64()))
    # Arrow also reads `inf` and `-nan`, which the rules for numbers may refuse.
    if np.count_nonzero(np.isfinite(values)) < np.count_nonzero(present):
        raise pa.ArrowInvalid("not finite")
    return values


def _unquoted(data: bytes, delimiter: str) -> bytes:
    """Quotes are plain if they enclose whole cells that would need none, as R writes them."""
    if b'"' not in data:
        return data
    bare = rf'[^"\r\n{delimiter}]*'
    cell = f'(?:"{bare}"|{bare})'
    pattern = rf"\A(?:{cell}[\r\n{delimiter}])*{cell}\z"
    _require(pc.match_substring_regex(pa.scalar(data, pa.large_binary()), pattern).as_py())
    return data.replace(b'"', b"")


def _merge_codes(codes: NDArray[np.int32], spellings: list[Cells], spans: list[slice]) -> Coded:
    """One coding of a column's trimmed cells from that of each block."""
    written = pc.dictionary_encode(pa.concat_arrays(spellings))
    united = pc.dictionary_encode(pc.utf8_trim_whitespace(written.dictionary))
    _require(_is_ordinary(written.dictionary))
    recode, start = np.asarray(united.indices.take(written.indices)), 0
    recoded = np.empty(len(codes), code_type(len(united.dictionary)))
    for span, distinct in zip(spans, spellings, strict=True):
        recoded[span] = recode[start:].take(codes[span])
        start += len(distinct)
    return recoded, united.dictionary


def _is_ordinary(cells: Cells) -> bool:
    is_special = pc.any(pc.match_substring_regex(cells, _SPECIAL)).as_py()
    return not is_special and pc.max(pc.binary_length(cells)).as_py() < _LONGEST_CELL
