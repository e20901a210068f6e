"""Tables as CSV that a spreadsheet opens safely, and that reads back equal."""

from collections.abc import Hashable
from pathlib import Path

import pandas as pd

from drcore import InputError
from flows.data.layouts import list_files
from flows.data.parsing import words
from flows.study import Data, FileData


def to_csv(table: pd.DataFrame) -> str:
    """The table as CSV text in which no label or cell can run as a spreadsheet formula."""
    safe = table.rename(index=_escape, columns=_escape)
    safe.index.names = [_escape(name) for name in safe.index.names]
    safe.columns.names = [_escape(name) for name in safe.columns.names]
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind == "O":
            safe.isetitem(position, safe.iloc[:, position].map(_escape).to_numpy())
    return safe.to_csv(lineterminator="\n")


def export_csv(table: pd.DataFrame, path: Path, source: Data) -> None:
    """Write the table to `path`, unless that would replace a file that it was read from."""
    inputs = list_files(source.path) if isinstance(source, FileData) else []
    if path.exists() and any(map(path.samefile, inputs)):
        raise InputError(f"{path} is the study's own data. Choose another file.")
    try:
        path.write_text(to_csv(table), encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def _escape(value: Hashable) -> Hashable:
    return words.escape_formula(value) if isinstance(value, str) else value
