"""One table of a file, whose columns are read as text, numbers or dates on request."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from drcore import InputError, Notice
from flows.data.parsing import words
from flows.data.parsing.dates import parse_dates, read_serials
from flows.data.parsing.fast_grid import FastGrid
from flows.data.parsing.grid import Cells, Coded, Grid, Mask, Positions, matches
from flows.data.parsing.numbers import (
    CellError,
    currency_signs,
    decimal_marks,
    is_missing,
    parse_numbers,
)
from flows.study import FileOptions, Kind, Layout

# How much of a table is searched for a number that shows its decimal mark.
_SAMPLE_CELLS = 200_000
_FIX_NUMBER = "A missing value is an empty cell. To leave the column out, set `skip_columns`."
_FIX_DATE = "For another form or column of dates, set `date_format` or `date_column`."
_ISO_DATE = r"[12]\d{3}-\d\d-\d\d"


@dataclass(frozen=True, eq=False)
class RawTable:
    """A header and the rows under it. A cell that cannot be read is refused with its line.

    Attributes:
        above: The cells of each title line, from the top down.
        rows: Where the table lies in `grid`. Blank lines and repeated headers are left out;
            rows of totals are not.
    """

    path: Path
    options: FileOptions
    header: tuple[str, ...]
    above: tuple[tuple[str, ...], ...]
    grid: Grid | FastGrid
    rows: Positions

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def lines(self) -> Positions:
        return self.grid.lines[self.rows]

    @property
    def title(self) -> str:
        """The name of its sheet, and the line above its header."""
        line = ", ".join(filter(None, self.above[-1])) if self.above else ""
        return ": ".join(filter(None, (self.grid.sheet, line)))

    @property
    def notices(self) -> tuple[Notice, ...]:
        return self.grid.notices

    def where(self, row: int) -> str:
        """The start of a message about a row."""
        sheet = f", sheet {self.grid.sheet!r}" if self.grid.sheet else ""
        return f"{self.path}{sheet}, line {self.grid.lines[self.rows[row]]}"

    def select(self, rows: Mask | Positions) -> Self:
        """The table with only these rows."""
        if rows.dtype == bool and len(rows) == len(self) and rows.all():
            return self
        return replace(self, rows=self.rows[rows])

    def find(self, *aliases: str) -> int | None:
        """The column under the first of these headings that the table has."""
        for alias in map(words.fold, aliases):
            if (count := self._folded.count(alias)) > 1 and alias:
                name = self.header[self._folded.index(alias)]
                raise InputError(f"{self.path}: {count} columns are named {name!r}. Keep one.")
            if count:
                return self._folded.index(alias)
        return None

    def cells(self, column: int) -> Cells:
        if (row := self._first_overlong) is not None:
            raise InputError(
                f"{self.where(row)}: {self.grid.used[self.rows[row]]} cells, but the header has "
                f"{len(self.header)}. Name every column, and quote a cell that holds the delimiter."
            )
        return self.grid.column(column, self.rows)

    def coded(self, column: int) -> Coded:
        """Cheaper than `cells` for a column that repeats itself, as dates and tickers do.

        The codes may be 16-bit integers, so widen them before any arithmetic.
        """
        grid = self.grid
        if isinstance(grid, FastGrid) and column in grid.labels and self.rows is grid.body:
            return grid.labels[column]
        coded = pc.dictionary_encode(self.cells(column))
        return np.asarray(coded.indices), coded.dictionary

    def distinct(self, column: int) -> Cells:
        """The column's cells, each once, in order of appearance."""
        return self.coded(column)[1]

    def texts(self, column: int) -> list[str]:
        return [words.unescape_formula(text) for text in self.cells(column).to_pylist()]

    def numbers(self, column: int, kind: Kind = "returns") -> NDArray[np.float64]:
        """NaN for a blank. `1.5%` is 0.015; it is 1.5 in "percent", and refused in "prices".

        The array may be the table's own, which is read-only: copy it to change it.
        """
        if (parsed := self.parsed(column)) is not None:
            return parsed
        cells = self.cells(column)
        present = ~is_missing(cells)
        values = np.full(len(self), np.nan)
        try:
            mark = self.options.decimal
            values[present] = parse_numbers(cells.filter(present), kind, mark, self._usual_mark)
        except CellError as fault:
            row = np.flatnonzero(present)[fault.position]
            raise self._refusal(fault, row, column, _FIX_NUMBER) from None
        return values

    def parsed(self, column: int) -> NDArray[np.float64] | None:
        """A read-only `numbers`, if the column is known to hold only bare numbers and blanks."""
        grid = self.grid
        if not isinstance(grid, FastGrid) or column not in grid.floats:
            return None
        # Between commas, no cell of a plain file has one. Elsewhere, 1.234 may be in thousands.
        mark = self.options.decimal
        if mark == "," or not (mark or grid.delimiter == "," or self._marks == ["."]):
            return None
        values = grid.floats[column]
        return values if self.rows is grid.body else values[self.rows - 1]

    def stack(self, columns: list[NDArray[np.float64]]) -> NDArray[np.float64]:
        """Results of `numbers` as the rows of one array: the file's own if they are all of it."""
        grid = self.grid
        if isinstance(grid, FastGrid) and [*map(id, columns)] == [*map(id, grid.floats.values())]:
            return grid.values
        return np.array(columns)

    def currency(self, column: int) -> str | None:
        """The sign on the last number of the column, such as `$`."""
        if isinstance(self.grid, FastGrid) and column in self.grid.floats:
            return None
        cells = self.cells(column)
        signs = currency_signs(cells.filter(~is_missing(cells))[-1:])
        return next(iter(signs.to_pylist()), None)

    def dates(self, column: int) -> pd.DatetimeIndex:
        """The dates as written, whatever their time zone. NaT for a blank."""
        codes, distinct = self.coded(column)
        if matches(distinct, _ISO_DATE).all():
            with suppress(pa.ArrowInvalid):  # a day that does not exist is refused below
                known = np.asarray(distinct.cast(pa.timestamp("us")))
                return pd.DatetimeIndex(known[codes], copy=False)
        present = ~is_missing(distinct)
        days = np.full(len(present), "NaT", dtype="datetime64[us]")
        try:
            texts = distinct.filter(present).to_pylist()
            days[present] = parse_dates(texts, self.options.day_first)
        except CellError as fault:
            row = np.argmax(codes == np.flatnonzero(present)[fault.position])
            raise self._refusal(fault, int(row), column, _FIX_DATE) from None
        return pd.DatetimeIndex(days[codes], copy=False)

    def date_notices(self, column: int) -> list[Notice]:
        """What `dates` assumes of a column."""
        cells = self.distinct(column)
        texts = cells.filter(~is_missing(cells)).to_pylist()
        if not (days := read_serials(texts)):
            return []
        message = (
            f"{self.path.name} has numbers for dates, read as Excel counts days: {texts[0]} is "
            f"{days[0]}. If that is wrong, format the column as dates and save it again."
        )
        return [Notice("serial-date", message)]

    @cached_property
    def _folded(self) -> list[str]:
        return [words.fold(heading) for heading in self.header]

    @cached_property
    def _first_overlong(self) -> int | None:
        if isinstance(self.grid, FastGrid) and len(self.header) >= self.grid.widths[0]:
            return None
        overlong = self.grid.used[self.rows] > len(self.header)
        return int(overlong.argmax()) if overlong.any() else None

    @cached_property
    def _marks(self) -> list[str]:
        step = len(self) * len(self.header) // _SAMPLE_CELLS + 1
        return decimal_marks(self.grid.flatten(self.rows[::step])[0])

    def _usual_mark(self, numbers: Cells) -> str | None:
        """The decimal mark for a column such as `1.234`, `1.240` that does not show its own."""
        has_comma = matches(numbers, ".*,.*").any()
        if self.grid.delimiter is None and not self.grid.sheet and not has_comma:
            return "."  # Parquet stores numbers as numbers
        if self._marks:
            return self._marks[0] if len(self._marks) == 1 else None
        return "." if self.grid.delimiter == "," and not has_comma else None

    def _refusal(self, fault: CellError, row: int, column: int, keys: str) -> InputError:
        """`keys` is advice for a table of prices, which has more keys than other files."""
        name = self.header[column] or f"column {column + 1}"
        found = f"expected {fault.expected} for {name}, got {self.cells(column)[row].as_py()!r}."
        advice = fault.advice or "Correct it."
        if isinstance(self.options, Layout):
            advice = f"{advice} {keys}"
        return InputError(f"{self.where(row)}: {found} {advice}")
