"""Wide CSV files: ISO dates in the first column, one column for each asset."""

import csv
import datetime as dt
import gzip
import math
from collections import Counter
from pathlib import Path

import pandas as pd

from drcore import InputError
from flows.settings import Data, FileData

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null"}
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def read_wide_csv(path: Path) -> pd.DataFrame:
    """Read dates x assets, sorted by date. A cell that cannot be read is refused, not skipped."""
    lines = _read_lines(path)
    if len(lines) < 2 or len(lines[0][1]) < 2:
        raise InputError(
            f"{path}: expected a header such as `date,SPY,TLT` and a row for each date, "
            "separated by commas."
        )
    assets = _parse_header(lines[0][1], path)
    rows: dict[dt.date, list[float]] = {}
    for number, cells in lines[1:]:
        where = f"{path}, line {number}"
        if len(cells) != len(assets) + 1:
            raise InputError(f"{where}: {len(cells)} cells, but the header has {len(assets) + 1}.")
        date = _parse_date(cells[0], where)
        if date in rows:
            raise InputError(f"{where}: {date} appears twice. Keep one row for each date.")
        rows[date] = [
            _parse_number(cell, asset, where) for cell, asset in zip(cells[1:], assets, strict=True)
        ]
    index = pd.DatetimeIndex(list(rows))
    return pd.DataFrame(list(rows.values()), index=index, columns=assets).sort_index()


def to_csv(table: pd.DataFrame) -> str:
    """The table as CSV text in which no label can run as a spreadsheet formula."""
    return table.rename(index=_defuse, columns=_defuse).to_csv(lineterminator="\n")


def export_csv(table: pd.DataFrame, path: Path, source: Data) -> None:
    """Write the table to `path`, unless that would replace the file that it was read from."""
    if isinstance(source, FileData) and path.exists() and path.samefile(source.path):
        raise InputError(f"{path} is the study's own data. Choose another file.")
    try:
        path.write_text(to_csv(table), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _defuse(label: object) -> object:
    return f"'{label}" if isinstance(label, str) and label.startswith(_FORMULA_STARTS) else label


def _read_lines(path: Path) -> list[tuple[int, list[str]]]:
    """The lines that are not blank, each with its number in the file."""
    opener = gzip.open if path.suffix == ".gz" else open
    try:
        with opener(path, "rt", encoding="utf-8-sig", newline="") as file:
            reader = csv.reader(file)
            lines = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
            return [(number, cells) for number, cells in lines if any(cells)]
    except FileNotFoundError:
        raise InputError(
            f"data.path: no such file: {path}. A relative path starts at the study's folder."
        ) from None
    except OSError as error:
        raise InputError(f"data.path: cannot read {path}: {error.strerror or error}.") from None
    except (UnicodeDecodeError, EOFError, csv.Error):
        raise InputError(f"data.path: {path} is not a CSV file in UTF-8. Save it as one.") from None


def _parse_header(cells: list[str], path: Path) -> list[str]:
    assets = cells[1:]
    if cells[0][:4].isdigit():
        raise InputError(f"{path}: the first line holds data. Add a header such as `date,SPY,TLT`.")
    if "" in assets:
        raise InputError(f"{path}: column {assets.index('') + 2} has no ticker in the header.")
    for asset, count in Counter(assets).items():
        if count > 1:
            raise InputError(f"{path}: {count} columns are named {asset!r}. Keep one.")
    return assets


def _parse_date(cell: str, where: str) -> dt.date:
    try:
        # The date as written: converting a zone offset to UTC would move a bar to the day before.
        return dt.datetime.fromisoformat(cell).date()
    except ValueError:
        raise InputError(f"{where}: expected a date such as 2020-01-31, got {cell!r}.") from None


def _parse_number(cell: str, asset: str, where: str) -> float:
    try:
        return float(cell)
    except ValueError:
        if cell.lower() in _MISSING:
            return math.nan
        raise InputError(f"{where}: expected a number for {asset}, got {cell!r}.") from None
