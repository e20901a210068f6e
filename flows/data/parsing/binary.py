"""Excel and Parquet files, spelled as text so that one set of rules reads every format."""

import io
import struct
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from drcore import InputError
from flows.data.parsing import limits
from flows.data.parsing.grid import TEXT, Cells, Grid

# What zipfile, the XML parser and openpyxl raise between them on a broken workbook.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    SyntaxError,
    LookupError,
    ValueError,
    TypeError,
    OSError,
)


def read_workbook(path: Path) -> list[Grid]:
    import openpyxl  # slow to import, and most studies never need it

    try:
        with zipfile.ZipFile(path) as archive:
            # zipfile never unpacks more than the size that a member declares.
            size = sum(member.file_size for member in archive.infolist())
        limits.refuse_beyond(limits.MAX_BYTES, size, "bytes once unpacked", path)
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles, not values
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            return [Grid.from_rows(_rows(sheet), path, sheet=sheet.title) for sheet in sheets]
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path} is not a readable .xlsx workbook. Unpack it if it is a zip file, "
            "or save it again as .xlsx or CSV."
        ) from None


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # some programs declare a size that would cut the sheet short
    for number, cells in enumerate(sheet.iter_rows(), 1):
        yield number, [_to_text(cell.value, cell.number_format) for cell in cells]


def read_old_workbook(path: Path) -> list[Grid]:
    """An .xls file, as Excel saved until 2007."""
    import xlrd

    def spell(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype != xlrd.XL_CELL_NUMBER:
            return str(cell.value)
        shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
        # Every number is stored as a float, but the ticker 7203 is not 7203.0.
        return _to_text(int(cell.value) if cell.value.is_integer() else cell.value, shown)

    try:
        book = xlrd.open_workbook(
            file_contents=path.read_bytes(), formatting_info=True, logfile=io.StringIO()
        )
        return [
            Grid.from_rows(
                ((number, list(map(spell, row))) for number, row in enumerate(sheet.get_rows(), 1)),
                path,
                sheet=sheet.name,
            )
            for sheet in book.sheets()
        ]
    except InputError:
        raise
    except (
        xlrd.XLRDError,
        xlrd.compdoc.CompDocError,
        struct.error,
        AssertionError,
        *_DAMAGE,
    ):
        raise InputError(
            f"{path} is a locked or damaged workbook. Save it as .xlsx or CSV, without a password."
        ) from None


def _to_text(value: object, number_format: str) -> str:
    if type(value) not in (int, float):
        return "" if value is None else str(value)
    # A sheet shows 0.015 as 1.5%, unless the sign is a literal in its format.
    percent = "%" in number_format.replace('"%"', "").replace("\\%", "")
    text = f"{Decimal(repr(value)).scaleb(2):f}" if percent else repr(value)
    # A fourth decimal keeps 1.234 from being taken for a number with a thousands mark.
    return text + "0" * (text[-4:-3] == "." and "e" not in text) + "%" * percent


def read_parquet(path: Path) -> Grid:
    try:
        with pq.ParquetFile(pa.BufferReader(path.read_bytes())) as file:
            about = file.metadata
            size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            limits.refuse_beyond(limits.MAX_BYTES, size, "bytes once unpacked", path)
            limits.refuse_beyond(limits.MAX_ROWS, about.num_rows, "rows", path)
            count = about.num_rows * about.num_columns
            limits.refuse_beyond(limits.MAX_CELLS, count, "cells", path)
            table = file.read()
        # pandas stores its index last, but it belongs in front.
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        named = zip(table.column_names, table.columns, strict=True)
        columns = [
            _column_to_text(*pair) for pair in sorted(named, key=lambda p: p[0] not in index)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path} is not a Parquet table of plain values: {error}.") from None
    height, width = table.num_rows + 1, len(columns)
    by_row = np.arange(height * width).reshape(width, height).T.ravel()
    cells = pa.chunked_array(columns, TEXT).combine_chunks().take(by_row)
    return Grid(cells, np.arange(height + 1) * width, np.arange(height) + 1)


def _column_to_text(name: str, values: Any) -> Cells:
    cells = pc.utf8_trim_whitespace(values.cast(TEXT).fill_null("")).combine_chunks()
    heading = "" if name.startswith("__index_level_") else name.strip()
    return pa.concat_arrays([pa.array([heading], TEXT), cells])
