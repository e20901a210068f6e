"""Open a file by what it holds, not by its name, and pick one of its tables."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from drcore import InputError
from flows.data.parsing import limits, words
from flows.data.parsing.binary import read_old_workbook, read_parquet, read_workbook
from flows.data.parsing.explicit import explicit_tables, is_explicit
from flows.data.parsing.fast_csv import read_fast
from flows.data.parsing.fast_grid import FastGrid
from flows.data.parsing.grid import Grid
from flows.data.parsing.sections import Section, find_sections
from flows.data.parsing.table import RawTable
from flows.data.parsing.text import read_text
from flows.study import FileOptions

_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"
_LISTED_TABLES, _TITLE_LENGTH = 12, 60
_TITLE_LINES = 30  # the most that are searched for a header of words
_NO_HEADER = (
    "Add a header such as `date,SPY,TLT`, or give its line in `header_rows`. If the dates run "
    'along the header, set `layout` to "transposed".'
)


def read_tables(path: Path, options: FileOptions, advice: str = _NO_HEADER) -> list[RawTable]:
    """Every table of the file, in order: at least one. `advice` is for a file without a header."""
    if is_explicit(options):
        return explicit_tables(_read_grids(path, options), path, options)
    tables = [
        RawTable(
            path,
            options,
            header=tuple(map(words.unescape_formula, grid.row(section.header))),
            above=tuple(tuple(grid.row(row)) for row in section.above),
            grid=grid,
            rows=section.body,
        )
        for grid in _read_grids(path, options)
        for section in _sections(grid)
    ]
    if not tables:
        raise InputError(
            f"{path}: expected a header above rows of data, with commas, semicolons or tabs "
            f"between cells. {advice}"
        )
    return tables


def read_table(path: Path, options: FileOptions) -> RawTable:
    """The file's only table, or the one that `options.table` names."""
    return choose_table(read_tables(path, options))


def read_text_table(
    path: Path, options: FileOptions, headings: tuple[str, ...], example: str
) -> RawTable:
    """A table of words, which no number sets apart from its header: that has one of `headings`."""
    grids = _read_grids(path, options, headings)
    if is_explicit(options):
        tables = [t for t in explicit_tables(grids, path, options) if t.find(*headings) is not None]
    else:
        tables = [t for grid in grids if (t := _under(headings, path, options, grid)) is not None]
    if not tables:
        raise InputError(f"{path}: expected a header such as `{example}` above its rows.")
    return choose_table(tables)


def _under(
    headings: tuple[str, ...], path: Path, options: FileOptions, grid: Grid | FastGrid
) -> RawTable | None:
    assert isinstance(grid, Grid)
    rows = np.flatnonzero(grid.used > 1)
    for row in rows[:_TITLE_LINES].tolist():
        if any(words.is_one_of(cell, headings) for cell in grid.row(row)):
            header = tuple(map(words.unescape_formula, grid.row(row)))
            return RawTable(path, options, header, (), grid, rows[rows > row])
    return None


def choose_table(tables: Sequence[RawTable], likely: Sequence[RawTable] = ()) -> RawTable:
    """The table that the options name, or else the only one that is `likely`."""
    wanted = tables[0].options.table
    if wanted is None:
        chosen = likely or tables
    elif isinstance(wanted, int):
        chosen = tables[wanted - 1 : wanted]
    else:
        chosen = [table for table in tables if table.grid.sheet == wanted]
        chosen = chosen or [t for t in tables if words.fold(wanted) in words.fold(t.title)]
    if len(chosen) == 1:
        return chosen[0]
    menu = "; ".join(
        f"{number}: {(table.title or ', '.join(table.header))[:_TITLE_LENGTH]}"
        for number, table in enumerate(tables[:_LISTED_TABLES], 1)
    )
    fault = "has several tables" if wanted is None else f"has no single table {wanted!r}"
    raise InputError(f"{tables[0].path} {fault}. Set `table` to a number or a title ({menu}).")


def _sections(grid: Grid | FastGrid) -> list[Section]:
    return [Section([], 0, grid.body)] if isinstance(grid, FastGrid) else find_sections(grid)


def _read_grids(
    path: Path, options: FileOptions, headings: tuple[str, ...] = ()
) -> Sequence[Grid | FastGrid]:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Name a CSV, Excel or Parquet file.")
        limits.refuse_beyond(limits.MAX_BYTES, path.stat().st_size, "bytes", path)
        with path.open("rb") as file:
            signature = file.read(len(_ZIP))
        if signature == _OLD_EXCEL:
            return read_old_workbook(path)
        if signature == _ZIP:
            return read_workbook(path)
        if signature == _PARQUET:
            return [read_parquet(path)]
        fast = None if headings else read_fast(path, options.encoding)
        return [fast or read_text(path, options.encoding, headings)]
    except FileNotFoundError:
        raise InputError(
            f"No such file: {path}. A relative path starts at the study's folder."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
