"""The table of a grid whose shape the study gives, by `header_rows` or a transposed layout."""

from collections.abc import Sequence
from itertools import accumulate, zip_longest
from pathlib import Path

import numpy as np

from drcore import InputError
from flows.data.parsing import dates, words
from flows.data.parsing.fast_grid import FastGrid
from flows.data.parsing.grid import Grid, matches
from flows.data.parsing.table import RawTable
from flows.study import FileOptions, Layout


def is_explicit(options: FileOptions) -> bool:
    return options.header_rows is not None or Layout.of(options).layout == "transposed"


def explicit_tables(
    grids: Sequence[Grid | FastGrid], path: Path, options: FileOptions
) -> list[RawTable]:
    """One for each sheet that has the header's lines."""
    read = _transposed if Layout.of(options).layout == "transposed" else _under_header
    tables = [read(grid, rows, path, options) for grid in grids if (rows := _header(grid, options))]
    if not tables:
        raise InputError(f"{path} has no header where the study expects it. Check `header_rows`.")
    return tables


def _header(grid: Grid | FastGrid, options: FileOptions) -> list[int]:
    if options.header_rows is None:
        return [int(row) for row in np.flatnonzero(grid.used > 1)[:1]]
    lines = np.unique(options.header_rows)
    rows = np.flatnonzero(np.isin(grid.lines, lines) & (grid.used > 0))
    return [int(row) for row in rows] if len(rows) == len(lines) else []


def _under_header(
    grid: Grid | FastGrid, rows: list[int], path: Path, options: FileOptions
) -> RawTable:
    header = list(map(words.unescape_formula, grid.row(rows[-1])))
    if matches(grid.column(0, np.array(rows)), dates.DATE).any():
        raise InputError(f"{path}: the header starts with a date. Check `header_rows`.")
    if len(rows) > 1:
        # A label of the upper line covers the columns to its right. Parquet spells pairs so too.
        upper, lower = zip(*zip_longest(grid.row(rows[0]), header, fillvalue=""), strict=True)
        labels: list[str] = list(accumulate(upper, lambda left, label: label or left))
        header = [
            f"('{label}', '{name}')" if name and column and label else name
            for column, (label, name) in enumerate(zip(labels, lower, strict=True))
        ]
    body = rows[-1] + 1 + np.flatnonzero(grid.used[rows[-1] + 1 :])
    return RawTable(path, options, tuple(header), (), grid, body)


def _transposed(
    grid: Grid | FastGrid, rows: list[int], path: Path, options: FileOptions
) -> RawTable:
    """Each column becomes a row, so a message's line is the file's column."""
    body = [row for row in range(rows[-1], len(grid.used)) if grid.used[row] > 1]
    width = grid.used[rows[-1]]
    for row in body:
        if grid.used[row] > width or (grid.delimiter and grid.widths[row] < width):
            raise InputError(
                f"{path}, line {grid.lines[row]}: {grid.widths[row]} cells, but the header has "
                f"{width}. Give each date one cell, which is empty for a missing value."
            )
    columns = map(list, zip_longest(*map(grid.row, body), fillvalue=""))
    about = {"sheet": grid.sheet, "delimiter": grid.delimiter, "notices": grid.notices}
    turned = Grid.from_rows(enumerate(columns, 1), path, **about)
    header = ("date", *map(words.unescape_formula, turned.row(0)[1:]))
    return RawTable(path, options, header, (), turned, np.arange(1, width))
