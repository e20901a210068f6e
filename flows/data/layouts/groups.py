"""Group the columns of values by their column of dates. Bloomberg gives each asset its own."""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from drcore import InputError
from drcore.checks import listing
from flows.data.layouts import headings, rows
from flows.data.layouts.days import UNIX_TIME
from flows.data.parsing import RawTable, dates, numbers, words
from flows.data.parsing.grid import TEXT, matches
from flows.study import Layout

_SAMPLE_ROWS = 5
_NUMERIC_DATE = f"{dates.SERIAL}|{dates.PERIOD}|{UNIX_TIME}"
_TIMES = (*words.DATE, "time", "t", "unix", "epoch", "open time", "window start", "ts", "")


@dataclass(frozen=True)
class ColumnGroup:
    """Columns that share their dates.

    Attributes:
        date: None in a table without dates.
        label: What the line above the header calls the group, if the table has several.
    """

    table: RawTable
    date: int | None
    columns: list[int]
    label: str | None = None


def locate(table: RawTable, column: int | str, key: str) -> int:
    """The column that a key names by its heading or its number."""
    if isinstance(column, int):
        found = column - 1 if column <= len(table.header) else None
    else:
        found = table.header.index(column) if column in table.header else table.find(column)
    if found is None:
        raise InputError(
            f"{table.path} has no column {column!r}. Set `{key}` to a number from 1 to "
            f"{len(table.header)}, or to one of {listing(filter(None, table.header))}."
        )
    return found


def with_row_names(table: RawTable) -> RawTable:
    """Add the heading that R omits for row names, if rows are one cell longer than the header."""
    first = table.grid.row(table.rows[0]) if len(table) else []
    if len(first) == len(table.header) + 1 and matches(pa.array(first[1:2]), dates.DATE).all():
        return replace(table, header=("", *table.header))
    return table


def find_date(table: RawTable) -> int | None:
    keys = Layout.of(table.options)
    if keys.date_column is not None:
        return locate(table, keys.date_column, "date_column")
    # Several columns may be headed `Date`. Take the first here; `split` finds the others.
    header, seen = list(table.header), set()
    for column, heading in enumerate(table.header):
        if words.is_one_of(heading, words.DATE):
            header[column] = "" if words.fold(heading) in seen else heading
            seen.add(words.fold(heading))
    is_changed = header != list(table.header)
    date = rows.find_date_column(replace(table, header=tuple(header)) if is_changed else table)
    if date is not None or not len(table) or not table.header:
        return date
    for column, heading in enumerate(table.header):
        if (
            words.is_one_of(heading, _TIMES)
            and matches(table.grid.column(column, table.rows[:1]), UNIX_TIME).all()
        ):
            return column
    if keys.date_format:
        return 0
    dated = _dated_columns(table)
    return dated[0] if len(dated) == 1 and len(table.header) > 2 else None


def whole(table: RawTable) -> ColumnGroup:
    """The table as one group, without the columns that the study skips."""
    keys = Layout.of(table.options)
    skipped = {locate(table, column, "skip_columns") for column in keys.skip_columns or ()}
    skipped |= {c for c, name in enumerate(table.header) if name in (keys.skip_columns or ())}
    date = None if keys.frequency else find_date(table)
    if keys.frequency and (dated := set(_dated_columns(table)) - skipped):
        raise InputError(
            f"{table.path} has dates in column {min(dated) + 1}. Remove `frequency` and "
            "`first_date`, which are for a table without any."
        )
    if len(table.header) == 1 and not keys.frequency:
        raise InputError(
            f"{table.path} has one column. Separate dates and values with commas, semicolons or "
            "tabs, or save it as CSV. If it has no dates, set `frequency` and `first_date`."
        )
    if date is None and not keys.frequency:
        is_turned = matches(pa.array(table.header[-1:], TEXT), dates.DATE).any()
        raise InputError(
            f"{table.path}: found no column of dates such as 2020-01-31. "
            + ('Set `layout` to "transposed" if they run along the header. ' * bool(is_turned))
            + "Name it in `date_column`, with a `date_format` if need be. If the table has no "
            "dates, set `frequency` and `first_date`."
        )
    columns = [c for c in range(len(table.header)) if c != date and c not in skipped]
    return ColumnGroup(table, date, columns)


def split(group: ColumnGroup) -> list[ColumnGroup]:
    """Give each column of values to the nearest column of dates on its left."""
    table, date = group.table, group.date
    others = sorted(set(_dated_columns(table)) & set(group.columns))
    if date is None or not others:
        return [group]
    starts = sorted([date, *others])
    groups: dict[int, list[int]] = {start: [] for start in starts}
    for column in group.columns:
        if column not in groups and not _is_blank(table, column):
            groups[max((start for start in starts if start < column), default=date)].append(column)
    owners = [start for start in starts if groups[start]]
    columns = [column for start in owners for column in groups[start]]
    keys = Layout.of(table.options)
    values = (keys.column,) if keys.column else (*headings.PRICES, *headings.RETURN)
    priced = [s for s in owners if headings.find((table.header[c] for c in groups[s]), values)]
    # An ex-date or a settlement date describes a row, and dates no values.
    are_details = _heads_dates(table.header[date]) and all(
        table.header[other] and not _heads_dates(table.header[other]) for other in others
    )
    if keys.date_column is None and not are_details:
        _refuse_spare_dates(table, [start for start in starts if not groups[start]], owners)
    if len(owners) > 1 and not (are_details and len(priced) == 1):
        chosen = priced if keys.column and priced else owners
        split = [_own_rows(table, start, groups[start]) for start in chosen]
        return split if len(split) > 1 else [replace(split[0], label=split[0].label or None)]
    return [replace(group, columns=columns)]


def _refuse_spare_dates(table: RawTable, spare: list[int], owners: list[int]) -> None:
    """Refuse dates with no values on their right, unless they copy another column of dates."""
    for column in spare:
        if owners and not any(table.cells(column).equals(table.cells(own)) for own in owners):
            raise InputError(
                f"{table.path}: columns {owners[0] + 1} and {column + 1} have different dates. Set "
                "`date_column` to the number of the one that dates the values, or put each "
                "asset's dates on its left."
            )


def _dated_columns(table: RawTable) -> list[int]:
    """The columns of dates, judged by their first rows and their headings."""
    if not len(table):
        return []
    width = len(table.header)
    lines = [(table.grid.row(row) + [""] * width)[:width] for row in table.rows[:_SAMPLE_ROWS]]
    cells = pa.array([cell for line in lines for cell in line], TEXT)
    is_date = matches(cells, dates.DATE).reshape(-1, width)
    # 20200131 is a date only if the column has no other numbers. Words may be labels.
    is_amount = matches(cells, numbers.NUMBER).reshape(-1, width) & ~is_date
    found = np.asarray(is_date.any(axis=0) & ~is_amount.any(axis=0))
    # Day numbers, months such as 202001 and Unix times pass for amounts: their heading must tell.
    is_numeric = matches(cells, _NUMERIC_DATE).reshape(-1, width).any(axis=0)
    for column in np.flatnonzero(is_numeric):
        heading = table.header[column]
        is_time = heading.rstrip("._0123456789") in ("time", "Time")
        is_time &= bool(matches(cells[column : column + 1], UNIX_TIME).all())
        found[column] |= is_time or (_heads_dates(heading) and heading != "DATA")
    return [int(column) for column in np.flatnonzero(found)]


def _heads_dates(heading: str) -> bool:
    """Whether this is a heading of dates, with or without the suffix of pandas, as in `Date.1`."""
    return words.is_one_of(heading.rstrip("0123456789"), words.DATE)


def _is_blank(table: RawTable, column: int) -> bool:
    return not table.header[column] and bool(matches(table.cells(column), "").all())


def _own_rows(table: RawTable, date: int, columns: list[int]) -> ColumnGroup:
    """Histories differ in length, so a group has only the rows in which it has something."""
    is_empty = np.all([numbers.is_missing(table.cells(c)) for c in (date, *columns)], axis=0)
    labels = [cell for line in table.above[-1:] for cell in line[date : max(columns) + 1] if cell]
    label = labels[0] if len(labels) == 1 else table.header[date]
    return ColumnGroup(table.select(~is_empty), date, columns, "" if _heads_dates(label) else label)
