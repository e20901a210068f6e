"""Target weights by date, from a file in any of the layouts that prices may have."""

from collections.abc import Sequence

import pandas as pd

from drcore import InputError, Notice
from drcore.checks import listing, suggest
from flows.data.layouts import read_panel
from flows.data.panel import Panel
from flows.data.parsing import RawTable, numbers, read_tables, words
from flows.study import CASH, WeightsFile, WeightsModel

_HEADINGS = ("target weight", "weight", "weights", "portfolio weight", "allocation", "gewicht")
# Weights that were rounded for a spreadsheet sum to 1 within this.
_ROUNDING = 1e-3
_LARGEST_POSITION = 5.0


def read_weights(model: WeightsModel, assets: Sequence[str]) -> tuple[pd.DataFrame, list[Notice]]:
    """Dates by assets, as decimals. A blank that could have two meanings stays NaN."""
    file = model.file
    raw = read_tables(file.path, file)
    options = _with_column(file, raw)
    panel = read_panel(file.path, options, kind="percent" if file.percent else "returns")
    if file.path.read_bytes() != model.files[file.path]:
        raise InputError(f"{file.path} has changed since the study was read. Run it again.")
    table = panel.table / 100 if file.percent else panel.table
    if _lists_only_holdings(panel, raw):
        table = table.fillna(0.0)
    table, filled = _with_zeros(table, file)
    table = _by_asset(table, assets, file)
    _refuse_percentages(table, file)
    return table, [*panel.notices, *filled]


def _with_column(file: WeightsFile, raw: Sequence[RawTable]) -> WeightsFile:
    """A long table may have values or returns beside its weights, which must not be taken."""
    if file.column is not None or file.layout in ("wide", "transposed"):
        return file
    for table in raw:
        if (column := table.find(*_HEADINGS)) is not None:
            return file.model_copy(update={"column": table.header[column]})
    return file


def _lists_only_holdings(panel: Panel, raw: Sequence[RawTable]) -> bool:
    """Whether it is long and has no blank weight, so that each gap is a ticker without a row."""
    heading, *others = set(panel.origins.values())
    if others or heading in panel.origins:
        return False
    # A remark under the table has no weight either, but no date and ticker.
    return not any(
        (numbers.is_missing(table.cells(column)) & (table.grid.used[table.rows] > 1)).any()
        for table in raw
        if (column := table.find(heading)) is not None
    )


def _with_zeros(table: pd.DataFrame, file: WeightsFile) -> tuple[pd.DataFrame, list[Notice]]:
    """A blank may mean "none" or "as before". It is 0 where the other weights leave no room."""
    is_zero = table.isna().any(axis=1) & ((table.sum(axis=1) - 1.0).abs() <= _ROUNDING)
    if not is_zero.any():
        return table, []
    assets = table.columns[table[is_zero].isna().any()]
    message = (
        f"{file.path.name} gives no weight for {listing(assets)} on some dates, first on "
        f"{table.index[is_zero][0]:%Y-%m-%d}. It is 0 there, since the others sum to 1."
    )
    return table.mask(is_zero, table.fillna(0.0), axis=0), [Notice("no-weight", message)]


def _by_asset(table: pd.DataFrame, assets: Sequence[str], file: WeightsFile) -> pd.DataFrame:
    """Under the data's own tickers, and without a column for cash, which is what is left over."""
    spellings: dict[str, list[str]] = {}
    for asset in dict.fromkeys([*assets, CASH]):
        spellings.setdefault(words.fold_ticker(asset), []).append(asset)
    names: dict[str, str] = {}
    for name in table.columns:
        alike = [name] if name in assets else spellings.get(words.fold_ticker(name), [])
        if len(alike) != 1:
            hint = suggest(name, assets) or f" They are {listing(assets)}."
            raise InputError(
                f"{file.path}: {name!r} is not among the study's assets.{hint} "
                "Correct it, or if it is a column, name it in `skip_columns`."
            )
        if (first := names.setdefault(alike[0], name)) != name:
            raise InputError(f"{file.path}: {first!r} and {name!r} are one asset. Keep one.")
    table = table.set_axis(list(names), axis=1)
    return table if CASH in assets else table.drop(columns=CASH, errors="ignore")


def _refuse_percentages(table: pd.DataFrame, file: WeightsFile) -> None:
    """No portfolio puts several times its wealth into its largest position as a rule."""
    if not file.percent and (usual := table.abs().max(axis=1).median()) >= _LARGEST_POSITION:
        raise InputError(
            f"{file.path}: the largest weight is usually {usual:g}, where 1 is all the wealth. "
            "If these are percentages, set `percent = true`."
        )
