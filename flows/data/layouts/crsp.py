"""What research databases such as CRSP add to a table: codes, signs and delisting returns."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from drcore import InputError, Notice
from drcore.checks import listing
from flows.data.layouts import headings
from flows.data.layouts.groups import locate
from flows.data.parsing import RawTable, numbers, words
from flows.data.parsing.grid import Positions, matches
from flows.study import FileKind, Kind, Layout

Floats = NDArray[np.float64]

# Why a return is missing, as a letter (after a point, in SAS) or as a number.
_LETTERS, _NUMBERS = r"\.?[A-EPST]", (-44.0, -55.0, -66.0, -77.0, -88.0, -99.0)
_CODED = (*headings.RETURN, *headings.DELISTING, "retx")
_SAMPLE_ROWS = 200


def read_values(table: RawTable, column: int, kind: FileKind, notices: list[Notice]) -> Floats:
    """A column's numbers. What is assumed of them is added to `notices`."""
    heading = table.header[column]
    unit: Kind = "returns" if kind == "log-returns" else kind
    is_coded = kind != "prices" and words.is_one_of(heading, _CODED)
    if kind == "prices" and _is_delisting(table, column):
        unit, is_coded = "returns", True
    if kind == "prices" and words.is_one_of(heading, headings.SIGNED_PRICE):
        values = table.numbers(column, unit)
        if count := np.count_nonzero(values <= 0):
            message = (
                f"{heading} in {table.path.name} has {count:,} values of 0 or less. As in CRSP, a "
                "minus marks a price midway between bid and ask, and 0 a missing one."
            )
            notices.append(Notice("missing-code", message))
        return np.where(values == 0, np.nan, abs(values))
    if not is_coded:
        return table.numbers(column, unit)
    try:
        values, coded = table.numbers(column, unit), np.zeros(len(table), dtype=bool)
    except InputError:
        values, coded = np.full(len(table), np.nan), matches(table.cells(column), _LETTERS)
        values[~coded] = table.select(~coded).numbers(column, unit)
    if unit == "returns":
        coded |= np.isin(values, _NUMBERS)
    if not coded.any():
        return values
    codes = listing(sorted(set(table.select(coded).texts(column))))
    message = f"The codes {codes} under {heading} in {table.path.name} are read as missing"
    notices.append(Notice("missing-code", f"{message} ({coded.sum():,} in all)."))
    return np.where(coded, np.nan, values)


def _is_delisting(table: RawTable, column: int) -> bool:
    if (stated := Layout.of(table.options).delisting_column) is not None:
        return locate(table, stated, "delisting_column") == column
    return words.is_one_of(table.header[column], headings.DELISTING)


def refuse_unknown_delistings(
    table: RawTable, columns: list[int], days: pd.DatetimeIndex, assets: Positions
) -> None:
    """A column that is empty but for losses on assets' last rows must not be passed over."""
    for column in columns:
        if numbers.is_missing(table.grid.column(column, table.rows[:_SAMPLE_ROWS])).mean() < 0.5:
            continue
        parsed = table.parsed(column)
        is_blank = numbers.is_missing(table.cells(column)) if parsed is None else np.isnan(parsed)
        rows = np.flatnonzero(~is_blank)
        if not 0 < len(rows) <= int(assets.max()) + 1:
            continue
        last = pd.Series(days).groupby(assets).max()
        has_loss = matches(table.select(rows).cells(column), r"-\d*[.,]?\d+%?").any()
        ends = last.reindex(assets[rows]).to_numpy()
        # A figure that every asset has on the file's last date is no delisting.
        is_selective = len(rows) < len(last) or (ends < last.max()).any()
        if has_loss and is_selective and (ends == days[rows]).all():
            raise InputError(
                f"{table.where(rows[0])}: {table.header[column]!r} has values only on assets' last "
                "rows, as a delisting return does. Name it in `delisting_column` or `skip_columns`."
            )


def with_delistings(
    values: pd.DataFrame, delistings: pd.DataFrame, kind: FileKind, table: RawTable
) -> tuple[pd.DataFrame, list[Notice]]:
    """Add each delisting return to its asset's history.

    A holding is sold as soon as its values stop. So a delisting return without a value beside it
    goes on the row after the asset's last value, where a holder bears it.
    """
    values, notices = values.copy(), []
    unit = 100 if kind == "percent" else 1
    is_regular = values.notna().any(axis=1).to_numpy()
    for row, column in np.argwhere(delistings.notna().to_numpy()):
        asset, history = values.columns[column], values.iloc[:, column].to_numpy()
        change = float(delistings.to_numpy()[row, column])
        if kind != "log-returns" and change < -unit:
            raise InputError(
                f"{table.path}: the delisting return of {asset}, {change:g}, is a loss of more than"
                " 100%. Correct it, or name its column in `skip_columns`."
            )
        if not (known := np.flatnonzero(~np.isnan(history[: row + 1]))).size:
            continue
        last = int(known[-1])
        later = last + 1 + np.flatnonzero(is_regular[last + 1 :])
        target = int(row if last == row or not later.size else later[0])
        if kind == "prices" and change == -1:
            raise InputError(
                f"{table.path}: {asset} is delisted at a total loss, which no price can show. "
                'Set `kind` to "returns", or name the delisting returns in `skip_columns`.'
            )
        own = history[last] if kind == "prices" else np.nan_to_num(history[target])
        values.iloc[target, column] = _compound(own, change, kind)
        day = values.index[target].date()
        message = f"{asset} has a delisting return of {change:g}, which counts on {day}."
        notices.append(Notice("delisting", message, asset, day))
    is_spare = delistings.notna().any(axis=1) & values.isna().all(axis=1)
    return values.loc[~is_spare], notices


def _compound(own: float, change: float, kind: FileKind) -> float:
    if kind == "prices":
        return own * (1 + change)
    if own == change:  # some extracts repeat the delisting return as the period's return
        return own
    return own + change + own * change * {"returns": 1, "percent": 0.01, "log-returns": 0}[kind]
