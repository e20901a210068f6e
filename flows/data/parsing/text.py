"""Delimited text: its compression, its encoding and its delimiter."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from drcore import InputError, Notice
from flows.data.parsing import code_pages, limits, words
from flows.data.parsing.grid import TEXT, Grid

_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 1 << 24
# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The comma comes last because it also occurs inside numbers, dates and prose.
_DELIMITERS = "\t;|,"
SAMPLE_CHARACTERS = 1 << 20


def read_text(path: Path, encoding: str | None, headings: tuple[str, ...] = ()) -> Grid:
    """In a table of words, the delimiter is the one beside any of `headings`."""
    text, notices = _decode(_read_bytes(path), encoding, path)
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    delimiter = _delimiter_beside(headings, text) if headings else find_delimiter(text)
    count = text.count("\n")
    limits.refuse_beyond(limits.MAX_ROWS, count, "rows", path)
    limits.refuse_beyond(limits.MAX_CELLS, count + text.count(delimiter), "cells", path)
    if '"' not in text:
        lines = pc.split_pattern(pa.array([text], TEXT), "\n").values
        rows = pc.split_pattern(lines, delimiter)
        return Grid.from_lists(rows, np.arange(count + 1) + 1, delimiter=delimiter, notices=notices)
    rows = _split_quoted(text, delimiter, path)
    return Grid.from_rows(rows, path, delimiter=delimiter, notices=notices)


def _split_quoted(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    # An open quote would swallow the rest of the file, so a last, empty line must come out alone.
    reader = csv.reader(io.StringIO(text + "\n\n"), delimiter=delimiter, skipinitialspace=True)
    start, end, cells = 0, 0, list[str]()
    try:
        for cells in reader:
            start, end = end + 1, reader.line_num
            yield start, cells
    except csv.Error:
        raise InputError(f"{path}, line {end + 1}: a cell is too long. Check its quotes.") from None
    if cells:
        raise InputError(f"{path}, line {start}: a quote is never closed. Close or remove it.")


def _read_bytes(path: Path) -> bytes:
    data = path.read_bytes()
    if not data.startswith(_GZIP):
        return data
    try:
        # Measured before it is kept, so that a small file cannot fill the memory.
        size = 0
        with gzip.open(io.BytesIO(data)) as file:
            while chunk := file.read(_CHUNK_BYTES):
                size += len(chunk)
                limits.refuse_beyond(limits.MAX_BYTES, size, "bytes once unpacked", path)
        return gzip.decompress(data)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path} is a damaged gzip file. Download or save it again.") from None


def _decode(data: bytes, chosen: str | None, path: Path) -> tuple[str, tuple[Notice, ...]]:
    known = next((name for mark, name in _MARKS.items() if data.startswith(mark)), chosen)
    if known is None and b"\0" in data[:4]:
        known = "utf-16-be" if data[0] == 0 else "utf-16-le"
    for encoding in [known] if known else ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8" and not known:
                if page := code_pages.recognise(data):
                    return _decode(data, page, path)[0], (code_pages.notice(path, page),)
                code_pages.refuse_unless_western(data, error.start, path)
            continue
        if "\0" in text:
            break
        # Files that were joined end to end keep their marks, and DOS ends a file with Ctrl-Z.
        text = text.replace("\ufeff", "").removesuffix("\x1a")
        if known or encoding == "utf-8":
            return text, ()
        return text, (code_pages.notice(path, encoding),)
    raise InputError(
        f"{path} is not text in {known or 'UTF-8 or Windows-1252'}, nor an Excel or Parquet "
        f"file. {code_pages.advice(data)}"
    )


def _delimiter_beside(headings: tuple[str, ...], text: str) -> str:
    marks = (
        mark
        for line in text[:SAMPLE_CHARACTERS].split("\n")
        for mark in _DELIMITERS
        if mark in line and any(words.is_one_of(cell, headings) for cell in line.split(mark))
    )
    return next(marks, ",")


def find_delimiter(text: str) -> str:
    lines = re.sub(r'"[^"\n]*"', "", text[:SAMPLE_CHARACTERS]).split("\n")
    # Lines with a digit are the likely data; titles and footers have any punctuation.
    lines = [line for line in lines if re.search(r"\d", line) or not re.search(r"\w", line)]
    counts = {mark: sum(mark in line.strip(" ") for line in lines) for mark in _DELIMITERS}
    most = max(counts.values())
    return next((mark for mark in _DELIMITERS if 2 * counts[mark] > most), ",")
