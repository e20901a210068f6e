"""Find the tables in a grid, by telling rows of values from headers, titles and footers."""

from dataclasses import dataclass

import numpy as np

from flows.data.parsing import dates, numbers, words
from flows.data.parsing.grid import Grid, Mask, Positions, matches

_VALUE = f"{dates.DATE}|{numbers.NUMBER}|--"


@dataclass(frozen=True, eq=False)
class Section:
    """Rows of a grid. `above` holds the lines of text before the header."""

    above: list[int]
    header: int
    body: Positions


def find_sections(grid: Grid) -> list[Section]:
    """Each header with its rows. None at all if the grid begins with data that has no header."""
    is_data = _find_data(grid)
    starts: list[tuple[int, int]] = []  # each table's first title line, and its header
    keep = grid.used > 0
    data = np.flatnonzero(is_data)
    if not data.size:
        data = np.array([len(keep)])
    before = np.concatenate([[-1], data[:-1]])
    apart = data - before > 1
    for first, stop in zip((before[apart] + 1).tolist(), data[apart].tolist(), strict=True):
        header = _find_header(grid, first, stop, has_data=stop < len(keep))
        if header is None:
            continue
        if starts and _repeats(grid, starts[-1][1], header, first):
            keep[first : header + 1] = False
        elif not starts or _is_set_apart(grid, first, header):
            starts.append((first if starts else 0, header))
    if not starts or matches(grid.column(0, data[data < starts[0][1]]), dates.DATE).any():
        return []
    sections = []
    stops = [start for start, _ in starts[1:]] + [len(keep)]
    for (start, header), stop in zip(starts, stops, strict=True):
        body = header + 1 + np.flatnonzero(keep[header + 1 : stop])
        last = body[is_data[body]].max(initial=header)
        below = [row for row in body[body > last].tolist() if _is_footer(grid, row, last)]
        above = [row for row in range(start, header) if keep[row]]
        sections.append(Section(above, header, body[~np.isin(body, below)]))
    return sections


def _find_data(grid: Grid) -> Mask:
    """The rows with a date or a number, less the headers whose tickers are numbers."""
    rows = np.flatnonzero(grid.used)
    is_data = np.zeros(len(grid.used), dtype=bool)
    # A date in the first columns settles nearly every row of a large file.
    for column, pattern in enumerate((f"{dates.DATE}|{dates.PERIOD}", dates.DATE)):
        dated = matches(grid.column(column, rows), pattern)
        is_data[rows[dated]] = True
        rows = rows[~dated]
    cells, owners = grid.flatten(rows)
    is_data[owners[matches(cells, _VALUE)]] = True
    names = "|".join((*words.DATE, "ticker"))
    is_data[rows[matches(grid.column(0, rows), names)]] = False
    is_data[rows[matches(grid.column(1, rows), "date")]] = False
    for row in rows[matches(grid.column(0, rows), "")].tolist():
        opens = not is_data[:row].any() and not (grid.used[:row] > 1).any()
        if not opens:
            break
        is_data[row] = matches(grid.flatten(np.array([row]))[0], dates.DATE).any()
    return is_data


def _find_header(grid: Grid, first: int, stop: int, *, has_data: bool) -> int | None:
    """Among rows without values, the one that names the columns of the row at `stop`."""
    rows = [row for row in range(first, stop) if grid.used[row] > 1]
    # Datastream ends its header with a line of currencies, which names no assets.
    if [words.fold(grid.row(row)[0]) for row in rows[-2:]] == ["code", "currency"]:
        rows.pop()
    if not has_data or not rows:
        rows = rows or ([] if first else [row for row in range(stop) if grid.used[row]])
        return max(rows, key=lambda row: grid.used[row], default=None)
    return max(rows, key=lambda row: _header_score(grid, row, stop))


def _header_score(grid: Grid, row: int, data: int) -> tuple[bool, int, bool, int]:
    """Rank a row as a header: it names dates, spans the data, names quantities, or is the last."""
    reach = int(min(grid.used[row], grid.widths[data]))
    counts = any(words.is_one_of(cell, ("quantity", "shares")) for cell in grid.row(row)[:4])
    return _names_dates(grid, row), reach, counts, row


def _names_dates(grid: Grid, row: int) -> bool:
    return any(words.is_one_of(cell, words.DATE) for cell in grid.row(row)[:2])


def _repeats(grid: Grid, previous: int, header: int, first: int) -> bool:
    """A header that comes again without a title of its own continues the same table."""
    same = list(map(words.fold, grid.row(previous))) == list(map(words.fold, grid.row(header)))
    return same and not (grid.used[first:header] == 1).any()


def _is_set_apart(grid: Grid, first: int, header: int) -> bool:
    return bool((grid.used[first:header] <= 1).any()) or _names_dates(grid, header)


def _is_footer(grid: Grid, row: int, last_data: int) -> bool:
    """A phrase that stands alone on its line, or after a blank line."""
    alone = grid.used[row] == 1 or not grid.used[last_data:row].all()
    return bool(alone) and " " in grid.row(row)[0]
